// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC2771Context} from "@openzeppelin/contracts/metatx/ERC2771Context.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

import {Approvals} from "./Approvals.sol";
import {Charter} from "./Charter.sol";
import {Directory} from "./Directory.sol";
import {Policies} from "./Policies.sol";
import {TokenStore} from "./TokenStore.sol";
import {Evidence, GENERAL, Target, Verdict, memberOf, orgOfPerson, orgOfService} from "./Types.sol";
import {Versioned} from "./Versioned.sol";
import {Effective} from "./lib/Effective.sol";

// slither-disable-start incorrect-equality (no balance or clock is tested for equality)
// slither-disable-start uninitialized-local (they are meant to start at zero)
// slither-disable-start unused-return (only part of each tuple is needed)

/// Issues, delegates, refreshes and revokes tokens. No person takes part in a decision, except
/// where a service asks for {Approvals}.
///
/// Nothing is ever pushed to a token. Each use walks from the token up to its first holder, at most
/// nine links, and looks at each link's holder as they stand now. So a revocation costs the same
/// however many tokens it ends.
///
/// A token remembers what it was judged on as a `basis`: the sum of the versions of its holder and
/// the requirement and, if it was judged by the policy, of the policy and the resource. Versions
/// only rise, so the sum is unchanged exactly when all of them are. Otherwise the token is stale.
///
/// Time, endorsements and statements about sealed values move no version. So a token is judged again
/// at each use if its policy reads any, and once an attribute of a holder has ended since it was
/// last judged.
///
/// A refusal is an event, not a revert, so that an auditor sees it.
contract Tokens is Versioned, TokenStore, ERC2771Context {
    /// Someone to whom a token is given.
    struct Recipient {
        uint112 person;
        address key;
        bytes record;
    }

    Charter public immutable charter;
    Directory public immutable directory;
    Policies public immutable policies;
    Approvals public immutable approvals;

    // The code hash of the procedure by which a first token was approved
    mapping(uint40 => bytes32) private _approvedUnder;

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

    constructor(
        Charter charter_,
        Directory directory_,
        Policies policies_,
        Approvals approvals_,
        address forwarder_
    ) ERC2771Context(forwarder_) {
        approvals = approvals_;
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
        return _request(person, target, record, resourceRecord, 0);
    }

    /// {request}, spending one's `approval`. The policy is judged now, whatever it said then.
    function requestApproved(
        uint112 person,
        Target calldata target,
        bytes calldata record,
        bytes calldata resourceRecord,
        uint40 approval
    ) external returns (Verdict verdict, uint40 id) {
        return _request(person, target, record, resourceRecord, approval);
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
        Token memory token = _load(parent);
        Policies.Terms memory terms = policies.termsOf(token.service);
        uint256 hops;
        uint40 link;
        (verdict, link, hops) = _usable(parent, token, _msgSender(), terms, evidence, _now());

        if (verdict == Verdict.Allowed) {
            if (!token.delegable || hops >= terms.delegationDepth) {
                (verdict, link) = (Verdict.DelegationForbidden, parent);
            } else if (to.person == token.person) {
                verdict = Verdict.SelfDelegation;
            } else if (expiresAt <= block.timestamp) {
                verdict = Verdict.TokenExpired;
            } else {
                (token.holder, token.person, token.parent) = (to.key, to.person, parent);
                verdict = _admitChild(token, terms, to.record, evidence.resource);
            }
        }
        if (verdict != Verdict.Allowed) {
            emit DelegationRefused(parent, to.person, _msgSender(), verdict, link);
            return (verdict, 0);
        }
        token.expiresAt = uint40(Math.min(expiresAt, token.expiresAt));
        token.delegable = delegable;
        id = _store(token);
        emit TokenDelegated(id, parent, to.person, _msgSender(), to.key, token.expiresAt, delegable);
    }

    /// Judges one's token again, with each one it descends from. It keeps its ID and never gains
    /// time; it loses some if the service has shortened its tokens' lifetime. Its approvals count
    /// for as long as the service keeps the procedure that gave them.
    function refresh(uint40 id, Evidence calldata evidence) external returns (Verdict verdict) {
        Token memory token = _load(id);
        Policies.Terms memory terms = policies.termsOf(token.service);
        uint40 link;
        (verdict, link,) = _trace(id, token, _msgSender(), terms, _now());
        if (verdict == Verdict.Allowed || verdict == Verdict.TokenStale) {
            (verdict, link) = _judgeChain(id, token, terms, evidence, _now());
        }
        if (verdict == Verdict.Allowed) (verdict, link) = _stillApproved(id);
        if (verdict != Verdict.Allowed) {
            emit RefreshRefused(id, _msgSender(), verdict, link);
            return verdict;
        }

        uint256 hop;
        for (link = id; link != 0; link = token.parent) {
            token = _load(link);
            (, token.sureThrough) = Effective.endings(evidence.people[hop++], block.timestamp);
            (, token.basis) = _standing(token, terms, _now());
            token.expiresAt =
                uint40(Math.min(token.expiresAt, block.timestamp + terms.tokenLifetime));
            _save(link, token);
            emit TokenRefreshed(link, _msgSender(), token.expiresAt);
        }
    }

    /// Ends a token and all that descend from it, for good. Open to its holder, to each giver
    /// before them, and to the owners and managers of the holder's and the service's organizations.
    function revoke(uint40 id) external {
        Token memory token = _load(id);
        if (token.holder == address(0)) revert NoSuchToken(id);
        if (token.revoked) revert AlreadyRevoked(id);
        bool may = _holdsLink(id) || _actsFor(orgOfPerson(token.person))
            || _actsFor(orgOfService(token.service));
        if (!may) revert MayNotRevoke(id, _msgSender());
        token.revoked = true;
        _save(id, token);
        emit TokenRevoked(id, _msgSender());
    }

    function tokenOf(uint40 id) external view returns (Token memory) {
        return _load(id);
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
        uint256 subject = _subject(account, target.service, target.action, target.resource);
        Token memory token = _load(id, subject);
        bool asIssued = token.expiresAt != 0;
        if (!asIssued) token = _load(id);
        uint256 hops;
        (verdict, link, hops) =
            _usable(id, token, account, policies.termsOf(token.service), evidence, time);
        if (verdict != Verdict.Allowed) return (verdict, link);

        if (token.service == GENERAL) {
            verdict = policies.admitsGeneral(target.service, target.action, hops);
            if (verdict == Verdict.Allowed) {
                (verdict,) = directory.resourceStanding(target.service, target.resource);
            }
        } else if (!asIssued) {
            verdict = Verdict.WrongTarget;
        }
    }

    // Internals

    // Only our own Approvals is called.
    // slither-disable-next-line reentrancy-benign,reentrancy-events,reentrancy-no-eth
    function _request(
        uint112 person,
        Target calldata target,
        bytes calldata record,
        bytes calldata resourceRecord,
        uint40 approval
    ) private returns (Verdict verdict, uint40 id) {
        Token memory token;
        (token.holder, token.person, token.delegable) = (_msgSender(), person, true);
        (token.service, token.action, token.resource) =
        (target.service, target.action, target.resource);

        verdict = _admitFirst(token, record, resourceRecord);
        if (verdict == Verdict.ApprovalRequired && approval != 0) {
            verdict = approvals.spendOnToken(approval, person, token.holder, target, nextToken);
            if (verdict == Verdict.Allowed) {
                _approvedUnder[nextToken] = policies.procedureOf(token.service).codehash;
            }
        }
        if (verdict != Verdict.Allowed) {
            uint112 proven = verdict == Verdict.NotRecognized ? 0 : person;
            emit RequestRefused(proven, _msgSender(), target, verdict);
            return (verdict, 0);
        }
        id = _store(token);
        emit TokenIssued(id, person, _msgSender(), target, token.expiresAt);
    }

    /// Whether the first holder's token had the approvals that its service asks for now.
    function _stillApproved(uint40 link) private view returns (Verdict, uint40) {
        Token memory token = _load(link);
        while (token.parent != 0) {
            link = token.parent;
            token = _load(link);
        }
        address procedure = policies.procedureOf(token.service);
        bool approved = procedure == address(0) || procedure.codehash == _approvedUnder[link];
        return approved ? (Verdict.Allowed, 0) : (Verdict.ApprovalRequired, link);
    }

    /// Decides whether a requested token may exist, and fills in its basis and expiry.
    function _admitFirst(Token memory token, bytes calldata record, bytes calldata resourceRecord)
        private
        view
        returns (Verdict)
    {
        (Verdict verdict, uint256 changes, uint256 resourceVersion, uint256 ranked) = directory.screen(
            token.person, token.holder, record, token.service, token.resource, resourceRecord, true
        );
        if (verdict != Verdict.Allowed) return verdict;
        uint256 policyChanges;
        uint256 lifetime;
        uint256 member = memberOf(token.person, token.holder);
        if (Effective.mayDiffer(record, ranked)) {
            (verdict, policyChanges, lifetime) = policies.judgeRequest(
                token.service,
                token.action,
                member,
                _firstRecord(token, record, ranked),
                resourceRecord
            );
        } else {
            (verdict, policyChanges, lifetime) =
                policies.judgeRequest(token.service, token.action, member, record, resourceRecord);
        }
        token.basis = _basis(true, changes, policyChanges, resourceVersion);
        token.expiresAt = uint40(block.timestamp + lifetime);
        return verdict;
    }

    /// Decides whether a child of a usable token may exist, and fills in its basis.
    function _admitChild(
        Token memory token,
        Policies.Terms memory terms,
        bytes calldata record,
        bytes calldata resourceRecord
    ) private view returns (Verdict verdict) {
        bool underPolicy = _underPolicy(token, terms);
        uint256 changes;
        uint256 resourceVersion;
        uint256 ranked;
        (verdict, changes, resourceVersion, ranked) = directory.screen(
            token.person,
            token.holder,
            record,
            token.service,
            token.resource,
            resourceRecord,
            underPolicy
        );
        if (verdict != Verdict.Allowed) return verdict;
        token.basis = _basis(underPolicy, changes, terms.policyChanges, resourceVersion);
        return
            _byRules(
                token, underPolicy, _firstRecord(token, record, ranked), resourceRecord, _now()
            );
    }

    /// The effective record on which a new token is judged. Notes in it how long that will last.
    function _firstRecord(Token memory token, bytes calldata record, uint256 ranked)
        private
        view
        returns (bytes memory)
    {
        (, token.sureThrough) = Effective.endings(record, block.timestamp);
        return Effective.recordAt(directory, record, ranked, block.timestamp);
    }

    /// {_trace}, and a fresh judgement where the last one may no longer hold.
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
            if (token.sureThrough != 0) {
                if (time / 1 days > token.sureThrough) terms.readsClock = true;
            }
            if (token.parent == 0) break;
            link = token.parent;
            token = _load(link);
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
        uint256 ranked = directory.rankedHint();
        for (uint256 i;; ++i) {
            if (i >= evidence.people.length) return (Verdict.NotRecognized, link);
            bytes calldata record = evidence.people[i];
            verdict = directory.authenticatePerson(token.person, token.holder, record);
            if (verdict == Verdict.Allowed) {
                bytes memory effective = Effective.recordAt(directory, record, ranked, time);
                verdict = _judge(token, terms, effective, evidence.resource, time);
            }
            if (verdict != Verdict.Allowed) return (verdict, link);
            if (token.parent == 0) break;
            link = token.parent;
            token = _load(link);
        }
        return (verdict, 0);
    }

    /// Judges one link on its holder's effective record.
    function _judge(
        Token memory token,
        Policies.Terms memory terms,
        bytes memory record,
        bytes calldata resourceRecord,
        uint40 time
    ) private view returns (Verdict verdict) {
        bool underPolicy = _underPolicy(token, terms);
        if (underPolicy && token.service != GENERAL) {
            verdict = directory.authenticateResource(token.service, token.resource, resourceRecord);
            if (verdict != Verdict.Allowed) return verdict;
        }
        return _byRules(token, underPolicy, record, resourceRecord, time);
    }

    function _byRules(
        Token memory token,
        bool underPolicy,
        bytes memory record,
        bytes calldata resourceRecord,
        uint40 time
    ) private view returns (Verdict) {
        uint256 member = memberOf(token.person, token.holder);
        if (!underPolicy) return policies.judge(GENERAL, 0, member, record, "", time);
        return policies.judge(token.service, token.action, member, record, resourceRecord, time);
    }

    /// How one link's holder and resource stand, and the basis on which it would be judged now.
    /// Also notes in `terms` if the requirement reads the clock, which the Directory tells.
    function _standing(Token memory token, Policies.Terms memory terms, uint40 time)
        private
        view
        returns (Verdict, uint40)
    {
        (Verdict verdict, uint256 changes, uint256 resourceVersion, bool readsClock) =
            directory.standing(token.person, token.holder, token.service, token.resource, time);
        if (readsClock) terms.readsClock = true;
        return (
            verdict,
            _basis(_underPolicy(token, terms), changes, terms.policyChanges, resourceVersion)
        );
    }

    function _basis(
        bool underPolicy,
        uint256 changes,
        uint256 policyChanges,
        uint256 resourceVersion
    ) private pure returns (uint40) {
        // No sum of these 32-bit counts can overflow. The lowest bit keeps the two kinds apart.
        unchecked {
            if (!underPolicy) return uint40(changes << 1);
            return uint40((changes + policyChanges + resourceVersion) << 1 | 1);
        }
    }

    function _underPolicy(Token memory token, Policies.Terms memory terms)
        private
        pure
        returns (bool)
    {
        return token.parent == 0 || terms.judgesDelegates;
    }

    /// Whether the sender holds the token or one it descends from, with a key that is not barred.
    function _holdsLink(uint40 link) private view returns (bool) {
        while (link != 0) {
            Token memory token = _load(link);
            bool holds = token.holder == _msgSender();
            if (holds && !directory.isBarred(orgOfPerson(token.person), _msgSender())) return true;
            link = token.parent;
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
// slither-disable-end incorrect-equality,uninitialized-local,unused-return
