// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Directory} from "../../src/Directory.sol";
import {Seals} from "../../src/Seals.sol";
import {orgOfPerson} from "../../src/Types.sol";
import {Dice} from "../support/Dice.sol";
import {Holding} from "./Holding.sol";

/// The handler's endorsements, statements and reports.
abstract contract Vouching is Holding {
    using Dice for Dice.Cup;

    bytes[] private _lodged;

    function endorse(uint256 seed) external {
        Dice.Cup memory dice = _dice(seed);
        uint16 provider = _wanting(Proof.Endorsement, dice);
        uint256 who = _aReader(provider, dice);
        // People are listed three to an organization.
        uint256 by = dice.oneIn(6) ? dice.roll(persons.length) : who / 3 * 3 + dice.roll(3);
        if (dice.oneIn(4)) _withdrawAs(by, persons[who].member.key, dice);
        else _canvass(who, by, dice);

        Member storage member = persons[who].member;
        uint256 count =
            directory.endorsementsOf(orgOfPerson(member.person), member.key, block.timestamp);
        _require(count == _endorsements(who), 3, "endorsements were miscounted");
        _requestAs(who, provider, dice);
    }

    function state(uint256 seed) external {
        Dice.Cup memory dice = _dice(seed);
        uint16 provider = _wanting(Proof.Statement, dice);
        uint256 who = _aReader(provider, dice);
        _stateOf(who, provider, dice);
        _requestAs(who, provider, dice);
        if (dice.oneIn(3)) _reportOn(who, provider, dice);
        if (_lodged.length == 0) return;
        bytes memory spent = _lodged[dice.roll(_lodged.length)];
        _require(!_send(OUTSIDER, address(seals), spent), 5, "a statement counted twice");
    }

    /// Has the person's key endorsed by everyone of `member`'s organization who will.
    function _canvass(uint256 who, uint256 member, Dice.Cup memory dice) internal {
        for (uint256 i; i < 3; ++i) {
            _endorseAs(member / 3 * 3 + i, persons[who].member.key, dice);
        }
    }

    function _endorseAs(uint256 by, address key, Dice.Cup memory dice) private {
        Member storage endorser = persons[by].member;
        address sender = _mostly(endorser.key, dice);
        bytes memory call =
            abi.encodeCall(Directory.endorse, (endorser.person, keccak256(endorser.record), key));
        if (!_send(sender, address(directory), call)) return;
        _noteGas();
        _require(_mayAct(by, sender) && sender != key, 3, "someone endorsed who may not");
        orgs[orgOfPerson(endorser.person)].endorsers[key][by] = sender;
    }

    function _withdrawAs(uint256 by, address key, Dice.Cup memory dice) private {
        uint16 org = orgOfPerson(persons[by].member.person);
        address sender = _mostly(persons[by].member.key, dice);
        bytes memory call = abi.encodeCall(Directory.withdrawEndorsement, (org, key));
        if (!_send(sender, address(directory), call)) return;
        for (uint256 i; i < persons.length; ++i) {
            if (orgs[org].endorsers[key][i] == sender) delete orgs[org].endorsers[key][i];
        }
    }

    function _stateOf(uint256 who, uint16 provider, Dice.Cup memory dice) internal {
        Seals.Statement memory statement = _about(who, provider);
        (statement.serial, statement.holds) = (statement.serial + 1, !dice.oneIn(5));
        statement.deadline = uint40(block.timestamp + dice.roll(8) * 12 hours);
        bool current = !dice.oneIn(8);
        if (!current) --statement.version;
        uint16 org = orgOfPerson(statement.person);
        uint16 signer = dice.oneIn(5) ? _anyOrg(dice) : org;

        bytes memory call = abi.encodeCall(Seals.lodge, (_signedBy(signer, statement)));
        if (!_send(_mostly(OUTSIDER, dice), address(seals), call)) return;
        _noteGas();
        _require(_manages(org, _signerOf(signer)), 3, "a stranger stated something");
        _require(current && block.timestamp < statement.deadline, 5, "an old statement counted");
        stated[who][statement.seal][provider] =
            Stated(statement.serial, statement.deadline, statement.holds);
        _lodged.push(call);
    }

    function _reportOn(uint256 who, uint16 provider, Dice.Cup memory dice) private {
        address sender = _mostly(_anOwner(provider, dice), dice);
        if (!_send(sender, address(seals), _reportCall(_about(who, provider)))) return;
        _noteGas();
        Stated storage latest = stated[who][persons[who].seal][provider];
        _require(_owns(provider, sender) && latest.deadline != 0, 3, "a report was not due");
        latest.deadline = 0;
        ++orgs[orgOfPerson(persons[who].member.person)].falseStatements[provider];
        ++reached["report"];
    }

    /// With the serial of the latest statement on the person's present seal.
    function _about(uint256 who, uint16 provider)
        private
        view
        returns (Seals.Statement memory made)
    {
        made = _statement(persons[who].member);
        (made.seal, made.provider) = (persons[who].seal, provider);
        made.serial = stated[who][made.seal][provider].serial;
    }

    /// An organization whose library asks for `proof`, if there is one.
    function _wanting(Proof proof, Dice.Cup memory dice) private view returns (uint16 org) {
        org = _anyOrg(dice);
        for (uint256 i; i < 2 && orgs[org].terms.proof != proof; ++i) {
            org = org % 3 + 1;
        }
    }
}
