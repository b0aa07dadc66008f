// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

import {Charter} from "./Charter.sol";
import {Directory} from "./Directory.sol";
import {Policies} from "./Policies.sol";
import {Evidence, GENERAL, Target, Verdict, orgOfPerson, orgOfService} from "./Types.sol";
import {Versioned} from "./Versioned.sol";

/// Issues, delegates, refreshes and revokes tokens. No person takes part in a decision.
///
/// Nothing is ever pushed to a token. Each use walks from the token up to its first holder, at most
/// nine links, and looks at each link's holder as they stand now. So a revocation costs the same
/// however many tokens it ends.
///
/// A token remembers what it was judged on as a `basis`: the sum of the versions of its holder and
/// the requirement and, if it was judged by the policy, of the policy and the resource. Versions
/// only rise, so the sum is unchanged exactly when all of them are. Otherwise the token is stale.
///
/// A refusal is an event, not a revert, so that an auditor sees it.
contract Tokens is Versioned {
    struct Token {
        address holder;
        uint40 expiresAt;
        uint40 basis;
        bool revoked;
        bool delegable;
        uint112 person;
        uint32 service;
        bytes4 action;
        uint32 resource;
        uint40 parent;
    }

    /// Someone to whom a token is given.
    struct Recipient {
        uint112 person;
        address key;
        bytes record;
    }

    Charter public immutable charter;
    Directory public immutable directory;
    Policies public immutable policies;

    /// Starts at 1 so that the first token costs no more than the others.
    uint40 public nextToken = 1;
    mapping(uint40 => Token) private _tokens;

    event TokenIssued(
        uint40 indexed token, uint112 indexed person, address by, Target target, uint40 expiresAt
    );
    /// `person` is 0 when the sender did not prove to be anyone.
    event RequestRefused(uint112 indexed person, address by, Target target, Verdict verdict);
    event TokenDelegated(
        uint40 indexed token,
        uint40 indexed parent,
        uint112 indexed person,
        address by,
        address holder,
        uint40 expiresAt,
        bool delegable
    );
    /// `link` is the token whose holder or state caused the refusal, or 0 if the recipient did.
    event DelegationRefused(
        uint40 indexed parent, uint112 indexed person, address by, Verdict verdict, uint40 link
    );
    /// Emitted for the token and each one it descends from.
    event TokenRefreshed(uint40 indexed token, address by, uint40 expiresAt);
    event RefreshRefused(uint40 indexed token, address by, Verdict verdict, uint40 link);
    event TokenRevoked(uint40 indexed token, address by);

    error NoSuchToken(uint40 token);
    error AlreadyRevoked(uint40 token);
    error MayNotRevoke(uint40 token, address account);

    constructor(Charter charter_, Directory directory_, Policies policies_) {
        charter = charter_;
        directory = directory_;
        policies = policies_;
    }

    /// Asks for a token as `person`. A target of all zeros asks for a general token.
    function request(
        uint112 person,
        Target calldata target,
        bytes calldata record,
        bytes calldata resourceRecord
    ) external returns (Verdict verdict, uint40 id) {
        Token memory token;
        (token.holder, token.person, token.delegable) = (msg.sender, person, true);
        (token.service, token.action, token.resource) =
        (target.service, target.action, target.resource);
        Policies.Terms memory terms = policies.termsOf(token.service);

        verdict = _admit(token, terms, record, resourceRecord);
        if (verdict != Verdict.Allowed) {
            uint112 proven = verdict == Verdict.NotRecognized ? 0 : person;
            emit RequestRefused(proven, msg.sender, target, verdict);
            return (verdict, 0);
        }
        token.expiresAt = uint40(block.timestamp + terms.tokenLifetime);
        id = _store(token);
        emit TokenIssued(id, person, msg.sender, target, token.expiresAt);
    }

    /// Gives another person a child of one's token, for the same target. It ends at `expiresAt`
    /// or with its parent, whichever is first. The recipient must meet the federation requirement,
    /// and the policy too if the service says so; that needs `evidence.resource`.
    function delegate(
        uint40 parent,
        Recipient calldata to,
        uint40 expiresAt,
        bool delegable,
        Evidence calldata evidence
    ) external returns (Verdict verdict, uint40 id) {
        Token memory token = _tokens[parent];
        Policies.Terms memory terms = policies.termsOf(token.service);
        uint256 hops;
        uint40 link;
        (verdict, link, hops) = _usable(parent, token, msg.sender, terms, evidence, _now());

        if (verdict == Verdict.Allowed) {
            if (!token.delegable || hops >= terms.delegationDepth) {
                verdict = Verdict.DelegationForbidden;
            } else if (to.person == token.person) {
                verdict = Verdict.SelfDelegation;
            } else if (expiresAt <= block.timestamp) {
                verdict = Verdict.TokenExpired;
            } else {
                (token.holder, token.person, token.parent) = (to.key, to.person, parent);
                verdict = _admit(token, terms, to.record, evidence.resource);
            }
        }
        if (verdict != Verdict.Allowed) {
            emit DelegationRefused(parent, to.person, msg.sender, verdict, link);
            return (verdict, 0);
        }
        token.expiresAt = uint40(Math.min(expiresAt, token.expiresAt));
        token.delegable = delegable;
        id = _store(token);
        emit TokenDelegated(id, parent, to.person, msg.sender, to.key, token.expiresAt, delegable);
    }

    /// Judges one's token again, with each one it descends from. It keeps its ID and never gains
    /// time; it loses some if the service has shortened its tokens' lifetime.
    function refresh(uint40 id, Evidence calldata evidence) external returns (Verdict verdict) {
        Token memory token = _tokens[id];
        Policies.Terms memory terms = policies.termsOf(token.service);
        uint40 link;
        (verdict, link,) = _trace(id, token, msg.sender, terms, _now());
        if (verdict == Verdict.Allowed || verdict == Verdict.TokenStale) {
            (verdict, link) = _judgeChain(id, token, terms, evidence, _now());
        }
        if (verdict != Verdict.Allowed) {
            emit RefreshRefused(id, msg.sender, verdict, link);
            return verdict;
        }

        for (link = id; link != 0; link = token.parent) {
            token = _tokens[link];
            (, _tokens[link].basis) = _standing(token, terms, _now());
            uint256 latest = block.timestamp + terms.tokenLifetime;
            if (latest < token.expiresAt) _tokens[link].expiresAt = uint40(latest);
            emit TokenRefreshed(link, msg.sender, _tokens[link].expiresAt);
        }
    }

    /// Ends a token and all that descend from it, for good. Open to its holder, to each giver
    /// before them, and to the owners and managers of the holder's and the service's organizations.
    function revoke(uint40 id) external {
        Token storage token = _tokens[id];
        if (token.holder == address(0)) revert NoSuchToken(id);
        if (token.revoked) revert AlreadyRevoked(id);
        bool may = _holdsLink(id) || _actsFor(orgOfPerson(token.person))
            || _actsFor(orgOfService(token.service));
        if (!may) revert MayNotRevoke(id, msg.sender);
        token.revoked = true;
        emit TokenRevoked(id, msg.sender);
    }

    function tokenOf(uint40 id) external view returns (Token memory) {
        return _tokens[id];
    }

    /// Whether the token lets `account` reach `target` at `time`. See {Access} for using it.
    /// @return verdict Allowed, or why not
    /// @return link the token whose holder or state caused a refusal
    function grants(
        uint40 id,
        address account,
        Target calldata target,
        Evidence calldata evidence,
        uint40 time
    ) external view returns (Verdict verdict, uint40 link) {
        Token memory token = _tokens[id];
        uint256 hops;
        (verdict, link, hops) =
            _usable(id, token, account, policies.termsOf(token.service), evidence, time);
        if (verdict != Verdict.Allowed) return (verdict, link);

        if (token.service == GENERAL) {
            verdict = policies.admitsGeneral(target.service, target.action, hops);
            if (verdict == Verdict.Allowed) {
                (verdict,) = directory.resourceStanding(target.service, target.resource);
            }
        } else if (
            token.service != target.service || token.action != target.action
                || token.resource != target.resource
        ) {
            verdict = Verdict.WrongTarget;
        }
    }

    // Internals

    /// Decides whether a new token may exist, and fills in its basis.
    function _admit(
        Token memory token,
        Policies.Terms memory terms,
        bytes calldata record,
        bytes calldata resourceRecord
    ) private view returns (Verdict verdict) {
        Verdict identity = directory.authenticatePerson(token.person, token.holder, record);
        if (identity == Verdict.NotRecognized) return identity;
        (verdict, token.basis) = _standing(token, terms, _now());
        if (verdict != Verdict.Allowed) return verdict;
        if (identity != Verdict.Allowed) return identity;
        if (terms.verdict != Verdict.Allowed) return terms.verdict;
        if (token.service == GENERAL && token.action != 0) return Verdict.UnknownAction;
        return _judge(token, terms, record, resourceRecord, _now());
    }

    /// {_trace}, and a fresh judgement where a policy reads the clock.
    function _usable(
        uint40 id,
        Token memory token,
        address account,
        Policies.Terms memory terms,
        Evidence calldata evidence,
        uint40 time
    ) private view returns (Verdict verdict, uint40 link, uint256 hops) {
        (verdict, link, hops) = _trace(id, token, account, terms, time);
        if (verdict == Verdict.Allowed && terms.readsClock) {
            (verdict, link) = _judgeChain(id, token, terms, evidence, time);
        }
    }

    /// Walks up to the first holder. Stale is reported last, as the one fault that can be mended.
    function _trace(
        uint40 id,
        Token memory token,
        address account,
        Policies.Terms memory terms,
        uint40 time
    ) private view returns (Verdict verdict, uint40 link, uint256 hops) {
        if (token.holder == address(0)) return (Verdict.UnknownToken, id, 0);
        if (token.holder != account) return (Verdict.NotHolder, id, 0);

        uint40 stale;
        for (link = id;; ++hops) {
            if (token.revoked) return (Verdict.TokenRevoked, link, hops);
            uint40 basis;
            (verdict, basis) = _standing(token, terms, time);
            if (verdict != Verdict.Allowed) return (verdict, link, hops);
            if (time >= token.expiresAt) return (Verdict.TokenExpired, link, hops);
            if (basis != token.basis) stale = link;
            if (token.parent == 0) break;
            link = token.parent;
            token = _tokens[link];
        }
        if (terms.verdict != Verdict.Allowed) return (terms.verdict, id, hops);
        if (hops > terms.delegationDepth) return (Verdict.DelegationForbidden, id, hops);
        return (stale == 0 ? Verdict.Allowed : Verdict.TokenStale, stale, hops);
    }

    function _judgeChain(
        uint40 link,
        Token memory token,
        Policies.Terms memory terms,
        Evidence calldata evidence,
        uint40 time
    ) private view returns (Verdict verdict, uint40) {
        for (uint256 i;; ++i) {
            if (i >= evidence.people.length) return (Verdict.NotRecognized, link);
            bytes calldata record = evidence.people[i];
            verdict = directory.authenticatePerson(token.person, token.holder, record);
            if (verdict == Verdict.Allowed) {
                verdict = _judge(token, terms, record, evidence.resource, time);
            }
            if (verdict != Verdict.Allowed) return (verdict, link);
            if (token.parent == 0) break;
            link = token.parent;
            token = _tokens[link];
        }
        return (verdict, 0);
    }

    /// Judges one link, whose holder's record is already authenticated.
    function _judge(
        Token memory token,
        Policies.Terms memory terms,
        bytes calldata record,
        bytes calldata resourceRecord,
        uint40 time
    ) private view returns (Verdict verdict) {
        uint32 service = _underPolicy(token, terms) ? token.service : GENERAL;
        if (service != GENERAL) {
            verdict = directory.authenticateResource(service, token.resource, resourceRecord);
            if (verdict != Verdict.Allowed) return verdict;
        }
        return policies.judge(service, token.action, record, resourceRecord, time);
    }

    /// How one link's holder and resource stand, and the basis on which it would be judged now.
    function _standing(Token memory token, Policies.Terms memory terms, uint40 time)
        private
        view
        returns (Verdict, uint40)
    {
        (Verdict verdict, uint256 personVersion, uint256 resourceVersion) =
            directory.standing(token.person, token.holder, token.service, token.resource, time);
        // No sum of these 32-bit counts can overflow. The lowest bit keeps the two kinds apart.
        unchecked {
            uint256 sum = personVersion + terms.requirementChanges;
            if (!_underPolicy(token, terms)) return (verdict, uint40(sum << 1));
            return (verdict, uint40((sum + terms.policyChanges + resourceVersion) << 1 | 1));
        }
    }

    function _underPolicy(Token memory token, Policies.Terms memory terms)
        private
        pure
        returns (bool)
    {
        return token.parent == 0 || terms.judgesDelegates;
    }

    function _store(Token memory token) private returns (uint40 id) {
        id = nextToken++;
        _tokens[id] = token;
    }

    /// Whether the sender holds the token or one it descends from, with a key that is not barred.
    function _holdsLink(uint40 link) private view returns (bool) {
        for (; link != 0; link = _tokens[link].parent) {
            Token storage token = _tokens[link];
            if (token.holder != msg.sender) continue;
            if (!directory.isBarred(orgOfPerson(token.person), msg.sender)) return true;
        }
        return false;
    }

    function _actsFor(uint16 org) private view returns (bool) {
        return charter.isManager(org, msg.sender) || charter.isOwner(org, msg.sender);
    }

    function _now() private view returns (uint40) {
        return uint40(block.timestamp);
    }
}
