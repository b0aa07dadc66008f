// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Approvals} from "../../src/Approvals.sol";
import {Directory} from "../../src/Directory.sol";
import {Verdict, orgOfPerson} from "../../src/Types.sol";
import {Dice} from "../support/Dice.sol";
import {vm} from "../support/Vm.sol";
import {Vouching} from "./Vouching.sol";

/// The handler's requests for approval. It works out each answer's and each spending's verdict.
abstract contract Asking is Vouching {
    using Dice for Dice.Cup;

    struct Asked {
        uint256 who;
        address key;
        uint16 provider;
        uint32 procedure;
        uint256 expiresAt;
        // Rejected or withdrawn
        bool over;
        bool spentOnToken;
        bool spentOnStep;
        uint256 given;
        uint256[2] approvers;
        address[2] keys;
        uint256[2] changes;
    }

    mapping(uint40 => Asked) internal asked;
    uint40 private _newest;

    function seekApproval(uint256 seed) external {
        Dice.Cup memory dice = _dice(seed);
        uint16 provider = _guarding(dice);
        uint40 id = _gather(_aReader(provider, dice), provider, dice);
        if (id == 0) return;
        if (dice.oneIn(4)) _touch(asked[id].approvers[dice.roll(2)]);
        if (!dice.oneIn(4)) _spendAs(asked[id].who, id, dice);
    }

    /// Comes back to a recent request, after whatever has happened since.
    function revisit(uint256 seed) external {
        Dice.Cup memory dice = _dice(seed);
        if (_newest == 0) return;
        uint40 id = _newest - uint40(dice.roll(_newest) % 3);
        _answerAs(dice.roll(persons.length), id, dice);
        if (dice.oneIn(6)) {
            address sender = _mostly(asked[id].key, dice);
            if (_send(sender, address(approvals), abi.encodeCall(Approvals.withdraw, (id)))) {
                _require(sender == asked[id].key, 3, "a stranger withdrew a request");
                asked[id].over = true;
            }
        }
        _spendAs(dice.oneIn(5) ? dice.roll(persons.length) : asked[id].who, id, dice);
    }

    /// An organization whose library has a procedure, if there is one.
    function _guarding(Dice.Cup memory dice) internal view returns (uint16 org) {
        org = _anyOrg(dice);
        for (uint256 i; i < 2 && orgs[org].terms.procedure == 0; ++i) {
            org = org % 3 + 1;
        }
    }

    /// Asks, and goes round for the approvals and the library's proof. 0 if nothing was asked.
    function _gather(uint256 who, uint16 provider, Dice.Cup memory dice) internal returns (uint40) {
        Terms storage terms = orgs[provider].terms;
        if (terms.procedure == 0) return 0;
        address key = persons[who].member.key;
        (Verdict verdict, uint40 id) = _tryApply(persons[who].member, _targets(_targetOf(provider)));
        _noteGas();
        _require((verdict == Verdict.Allowed) == _mayAct(who, key), 2, "asking was misjudged");
        if (verdict != Verdict.Allowed) return 0;
        Asked storage request = asked[_newest = id];
        (request.who, request.key, request.provider) = (who, key, provider);
        (request.procedure, request.expiresAt) =
        (terms.procedure, block.timestamp + terms.procedure);

        for (uint256 i = dice.oneIn(4) ? 2 : 16; i != 0 && request.given < 2 && !request.over; --i) {
            _answerAs(dice.roll(persons.length), id, dice);
        }
        if (terms.proof == Proof.Statement) _stateOf(who, provider, dice);
        if (terms.proof == Proof.Endorsement) _canvass(who, who, dice);
        return id;
    }

    /// Whether the request gives this holder the approvals that `provider` asks for, spent or not.
    function _stands(uint40 id, uint256 who, address key, uint16 provider)
        internal
        view
        returns (bool)
    {
        Asked storage request = asked[id];
        if (request.who != who || request.key != key || request.provider != provider) return false;
        for (uint256 i; i < request.given; ++i) {
            uint256 approver = request.approvers[i];
            if (!_mayAct(approver, request.keys[i])) return false;
            if (persons[approver].changes != request.changes[i]) return false;
        }
        return _isOpen(request) && request.given == 2;
    }

    function _answerAs(uint256 who, uint40 id, Dice.Cup memory dice) private {
        Asked storage request = asked[id];
        Member memory member = persons[who].member;
        member.key = _mostly(member.key, dice);
        uint256 step = dice.oneIn(6) ? dice.roll(2) : request.given % 2;
        bool approve = !dice.oneIn(8);
        bool counted = _answer(member, id, step == 0 ? FIRST : SECOND, approve) == Verdict.Allowed;
        _noteGas();

        bool due = _isOpen(request) && step == request.given && _qualifies(who, member.key)
            && who != request.who && (step == 0 ? _hasRole(who, 0) : who != request.approvers[0]);
        _require(counted == due, 4, "an answer was misjudged");
        if (!counted) return;
        ++reached[approve ? "approval" : "rejection"];
        if (!approve) {
            request.over = true;
            return;
        }
        (request.approvers[step], request.keys[step]) = (who, member.key);
        (request.changes[step], request.given) = (persons[who].changes, step + 1);
    }

    function _spendAs(uint256 who, uint40 id, Dice.Cup memory dice) private {
        uint16 provider = dice.oneIn(8) ? _anyOrg(dice) : asked[id].provider;
        Member memory member = persons[who].member;
        bytes memory book = _bookOf(provider);
        vm.prank(member.key);
        (Verdict verdict,) =
            tokens.requestApproved(member.person, _targetOf(provider), member.record, book, id);
        _noteGas();

        bool needed = orgs[provider].terms.procedure != 0;
        bool approved =
            !needed || (_stands(id, who, member.key, provider) && !asked[id].spentOnToken);
        bool issued = verdict == Verdict.Allowed;
        _require(!issued || approved, 4, "a token was issued without its approvals");
        _require(
            issued == (approved && _permits(provider, who, member.key)),
            1,
            "a request was misjudged"
        );
        if (issued && needed) asked[id].spentOnToken = true;
        _noteRequest(verdict, who, member.key, provider);
    }

    /// Writes the person again as they are, which is a change all the same.
    function _touch(uint256 who) private {
        Person storage person = persons[who];
        uint16 org = orgOfPerson(person.member.person);
        Directory.Update[] memory batch =
            _change(person.member, person.lastDay, person.member.record);
        bytes memory call = abi.encodeCall(Directory.update, (org, batch));
        if (_send(_managerOf(org), address(directory), call)) ++person.changes;
    }

    function _isOpen(Asked storage request) private view returns (bool) {
        return !request.over && block.timestamp < request.expiresAt
            && request.procedure == orgs[request.provider].terms.procedure;
    }
}
