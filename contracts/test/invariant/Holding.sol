// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Tokens} from "../../src/Tokens.sol";
import {Verdict, orgOfPerson} from "../../src/Types.sol";
import {Dice} from "../support/Dice.sol";
import {Governing} from "./Governing.sol";

/// The handler's tokens.
abstract contract Holding is Governing {
    using Dice for Dice.Cup;

    function request(uint256 seed) external {
        Dice.Cup memory dice = _dice(seed);
        _requestAs(dice.roll(persons.length), _anyOrg(dice), dice);
        _requestRightly(dice);
    }

    /// Finds someone who ought to succeed, to keep the other actions supplied with tokens.
    function _requestRightly(Dice.Cup memory dice) private {
        uint256 first = dice.roll(3 * persons.length);
        for (uint256 i = first; i < first + 3 * persons.length; ++i) {
            (uint256 who, uint16 provider) = (i / 3 % persons.length, uint16(1 + i % 3));
            if (orgs[provider].terms.procedure != 0) continue;
            if (_permits(provider, who, persons[who].member.key)) {
                return _requestAs(who, provider, dice);
            }
        }
    }

    function _requestAs(uint256 who, uint16 provider, Dice.Cup memory dice) internal {
        Member memory member = persons[who].member;
        member.key = _mostly(member.key, dice);
        (Verdict verdict,) = _request(member, _targetOf(provider), _bookOf(provider));
        _noteGas();
        bool due = _permits(provider, who, member.key) && orgs[provider].terms.procedure == 0;
        _require((verdict == Verdict.Allowed) == due, 1, "a request was misjudged");
        _noteRequest(verdict, who, member.key, provider);
    }

    function _noteRequest(Verdict verdict, uint256 who, address key, uint16 provider) internal {
        Terms storage terms = orgs[provider].terms;
        if (verdict != Verdict.Allowed) {
            ++reached["refusal"];
            if (verdict == Verdict.MembershipEnded) ++reached["ended membership"];
            if (_mayAct(who, key) && _isOver(persons[who].roleEnds)) ++reached["ended attribute"];
            return;
        }
        grants.push(Grant(who, key, provider, 0, false, terms.procedure));
        ++reached["issue"];
        if (persons[who].role != terms.admits) ++reached["issue on an implied role"];
        if (terms.proof == Proof.Endorsement) ++reached["issue on an endorsement"];
        if (terms.proof == Proof.Statement) ++reached["issue on a statement"];
        if (terms.procedure != 0) ++reached["issue on approvals"];
    }

    function delegate(uint256 seed) external {
        (Dice.Cup memory dice, uint40 id, Member memory giver) = _drawToken(seed);
        if (id == 0) return;
        if (!dice.oneIn(4)) _refresh(giver, id, _evidenceFor(id));
        uint256 who = dice.roll(persons.length);
        for (uint256 i = dice.roll(8); i != 0 && !_qualifies(who, persons[who].member.key); --i) {
            who = dice.roll(persons.length);
        }
        (Verdict verdict,) = _delegate(giver, id, persons[who].member, _evidenceFor(id));
        if (verdict != Verdict.Allowed) return;
        _checkAllowed(id, giver.key);
        grants.push(Grant(who, persons[who].member.key, grants[id].provider, id, false, 0));
        ++reached["delegation"];
    }

    function use(uint256 seed) external {
        (Dice.Cup memory dice, uint40 id, Member memory user) = _drawToken(seed);
        if (id == 0) return;
        if (dice.oneIn(3)) _refresh(user, id, _evidenceFor(id));
        Verdict verdict = _use(user, id, _targetOf(grants[id].provider), _evidenceFor(id));
        _noteGas();
        if (verdict != Verdict.Allowed) return;
        _checkAllowed(id, user.key);
        ++reached["use"];
    }

    function refresh(uint256 seed) external {
        (, uint40 id, Member memory user) = _drawToken(seed);
        if (id == 0 || _refresh(user, id, _evidenceFor(id)) != Verdict.Allowed) return;
        _checkAllowed(id, user.key);
        ++reached["refresh"];
    }

    function revokeToken(uint256 seed) external {
        (Dice.Cup memory dice, uint40 id, Member memory user) = _drawToken(seed);
        if (id == 0 || dice.oneIn(3)) return;
        if (!_send(user.key, address(tokens), abi.encodeCall(Tokens.revoke, (id)))) return;
        _noteGas();
        _require(_mayRevoke(id, user.key), 3, "a stranger revoked a token");
        grants[id].revoked = true;
        ++reached["token revocation"];
    }

    function _drawToken(uint256 seed)
        private
        returns (Dice.Cup memory dice, uint40 id, Member memory user)
    {
        dice = _dice(seed);
        uint256 count = grants.length - 1;
        if (count == 0) return (dice, 0, user);
        id = uint40(count - dice.roll(count) % (dice.oneIn(4) ? count : 3));
        if (!dice.oneIn(3)) {
            // Most tokens are soon dead, so look for one that may still work.
            for (uint256 i; i < 8 && (_ended(id) || !_justified(id)); ++i) {
                id = uint40(count - i % count);
            }
            if (_ended(id) || !_justified(id)) {
                _requestRightly(dice);
                id = uint40(grants.length - 1);
            }
        }
        user.key = _mostly(grants[id].key, dice);
    }

    function _checkAllowed(uint40 id, address sender) private {
        _require(sender == grants[id].key && _justified(id), 1, "a token granted too much");
        _require(!_ended(id), 2, "an ended token worked");
    }

    function _mayRevoke(uint40 id, address sender) private view returns (bool) {
        uint16[2] memory concerned =
            [orgOfPerson(persons[grants[id].holder].member.person), grants[id].provider];
        for (uint256 i; i < 2; ++i) {
            if (_owns(concerned[i], sender) || _manages(concerned[i], sender)) return true;
        }
        while (id != 0 && grants[id].key != sender) id = grants[id].parent;
        return id != 0;
    }
}
