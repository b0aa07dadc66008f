// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Directory} from "../../src/Directory.sol";
import {Organizations} from "../../src/Organizations.sol";
import {Policies} from "../../src/Policies.sol";
import {Resources} from "../../src/Resources.sol";
import {Verdict, orgOfPerson} from "../../src/Types.sol";
import {Dice} from "../support/Dice.sol";
import {vm} from "../support/Vm.sol";
import {Running} from "./Running.sol";

/// Three organizations, their people and outsiders, calling the contracts in any order.
contract Handler is Running {
    using Dice for Dice.Cup;

    struct Spent {
        address key;
        bytes signature;
    }

    Spent[] private _spent;
    uint256 private _keys;

    function setUp() public override {
        _found();
        _sealGrades();
        _rank();
        accounts = [
            NORTH_1,
            NORTH_2,
            NORTH_3,
            SOUTH_1,
            WEST_1,
            NORTH_MANAGER,
            SOUTH_MANAGER,
            WEST_MANAGER,
            DEPLOYER,
            OUTSIDER,
            _signerOf(NORTH),
            _signerOf(SOUTH),
            _signerOf(WEST)
        ];
        for (uint256 i; i < 5; ++i) {
            orgs[_orgOf(accounts[i])].term[accounts[i]] = ++appointments;
        }
        grants.push();
        for (uint16 id = NORTH; id <= WEST; ++id) {
            Org storage org = orgs[id];
            (org.status, org.approvals) = (Organizations.Status.Active, id == NORTH ? 2 : 1);
            (org.version, org.terms.closes, org.bookOpen) = (1, FOREVER, true);
            (org.manages[_managerOf(id)], org.manages[_signerOf(id)]) = (true, true);
            _setResource(_publish(id, _policyOf(org.terms)), _bookOf(id));
            _publish(id, _deskPolicyOf(0));
            for (uint256 i; i < 3; ++i) {
                Member memory member = _enroll(id, vm.toString(i), _graded(_roleName(i / 2), SEAL));
                persons.push(Person(member, i / 2, Directory.State.Enrolled, 0, 0, SEAL, 0));
            }
        }
    }

    // People and services

    function changePerson(uint256 seed) external {
        (Dice.Cup memory dice, Person storage person, uint16 org) = _drawPerson(seed);
        Member memory member = person.member;
        if (person.state == Directory.State.Suspended) {
            if (_write(org, abi.encodeCall(Directory.reinstate, (member.person)), dice)) {
                (person.state, person.changes) = (Directory.State.Enrolled, person.changes + 1);
            }
        } else if (dice.oneIn(5)) {
            if (_write(org, abi.encodeCall(Directory.suspend, (member.person)), dice)) {
                person.state = Directory.State.Suspended;
            }
        } else {
            _rewrite(person, org, dice);
        }
    }

    function _rewrite(Person storage person, uint16 org, Dice.Cup memory dice) private {
        Person memory next = person;
        next.role = dice.oneIn(2) ? 0 : dice.roll(3);
        uint24 soon = uint24(block.timestamp / 1 days + dice.roll(2));
        (next.lastDay, next.roleEnds) = (dice.oneIn(3) ? soon : 0, dice.oneIn(4) ? soon : 0);
        if (dice.oneIn(3)) next.seal = ~next.seal;
        bytes memory record = _recordOf(next);
        Directory.Update[] memory batch = _change(next.member, next.lastDay, record);
        if (!_write(org, abi.encodeCall(Directory.update, (_claimed(org, dice), batch)), dice)) {
            return;
        }
        (person.role, person.lastDay, person.roleEnds) = (next.role, next.lastDay, next.roleEnds);
        (person.seal, person.member.record) = (next.seal, record);
        ++person.changes;
    }

    /// Revokes someone, and often tries to bring them back with the key they had or a new one.
    function turnOver(uint256 seed) external {
        (Dice.Cup memory dice, Person storage person, uint16 org) = _drawPerson(seed);
        Member memory member = person.member;
        if (_write(
                org, abi.encodeCall(Directory.revoke, (_claimed(org, dice), _handles(member))), dice
            )) {
            _noteGas();
            (person.state, orgs[org].retired[member.key]) = (Directory.State.Revoked, true);
            ++reached["person revocation"];
        }
        _enrollAgain(person, org, dice);
        for (uint256 i; i < 3 && person.state == Directory.State.Revoked; ++i) {
            _enrollAgain(person, org, dice);
        }
    }

    function _enrollAgain(Person storage person, uint16 org, Dice.Cup memory dice) private {
        Member memory member = person.member;
        if (!dice.oneIn(5)) member.key = _newKey();
        bytes memory call =
            abi.encodeCall(Directory.enroll, (_claimed(org, dice), _enrollment(member, 0)));
        if (!_write(org, call, dice)) return;
        _require(!orgs[org].retired[member.key], 2, "a revoked key was enrolled again");
        (person.state, person.member.key) = (Directory.State.Enrolled, member.key);
        (person.lastDay, person.changes) = (0, person.changes + 1);
    }

    /// Replaces a key by way of an invitation, always with the same secret to tempt a replay.
    function reinvite(uint256 seed) external {
        Dice.Cup memory dice = _dice(seed);
        uint256 who = dice.roll(persons.length);
        Member storage member = persons[who].member;
        uint16 org = orgOfPerson(member.person);
        if (dice.oneIn(2) || !_manages(org, _managerOf(org))) return;
        if (!_write(org, abi.encodeCall(Directory.setKey, (_handle(member), address(0))), dice)) {
            return;
        }
        orgs[org].retired[member.key] = true;
        _invite(member, SECRET);

        address key = _newKey();
        bytes memory signature = _signClaim(SECRET, member.person, key);
        for (uint256 i; i < _spent.length; ++i) {
            _require(
                !_tryClaim(who, _spent[i].key, _spent[i].signature), 5, "a signature counted again"
            );
        }
        _require(!_tryClaim(who, OUTSIDER, signature), 5, "a signature counted for another key");
        _require(_tryClaim(who, key, signature), 5, "a signature did not count");
        _require(!_tryClaim(who, key, signature), 5, "a signature counted twice");
        member.key = key;
        _spent.push(Spent(key, signature));
        ++reached["claim"];
    }

    function changeService(uint256 seed) external {
        Dice.Cup memory dice = _dice(seed);
        uint16 org = _anyOrg(dice);
        if (dice.oneIn(8)) {
            address sender = _mostly(_anOwner(org, dice), dice);
            if (!_send(
                    sender,
                    address(policies),
                    abi.encodeCall(Policies.suspendService, (_serviceOf(org)))
                )) return;
            _require(_owns(org, sender), 3, "a stranger suspended a service");
            orgs[org].suspended = true;
        } else if (!orgs[org].bookOpen || dice.oneIn(3)) {
            bool open = !orgs[org].bookOpen || dice.oneIn(2);
            bytes[] memory records = _one(_book("atlas", open ? "open" : "sealed"));
            if (_write(
                    org, abi.encodeCall(Resources.setResources, (_serviceOf(org), records)), dice
                )) orgs[org].bookOpen = open;
        }
    }

    /// Lets time pass, and has those ask whose membership or role has ended.
    function pass(uint256 seed) external {
        Dice.Cup memory dice = _dice(seed);
        vm.warp(block.timestamp + dice.roll(1 days));
        for (uint256 who; who < persons.length; ++who) {
            if (_isOver(persons[who].lastDay) || _isOver(persons[who].roleEnds)) {
                _requestAs(who, _anyOrg(dice), dice);
            }
        }
    }

    // Comparisons of the whole state

    /// Over the newest tokens: a run checks each one many times while it is among them.
    function checkTokens() external view returns (bool justified, bool staysEnded) {
        (justified, staysEnded) = (true, true);
        for (uint40 id = uint40(grants.length - 1); id != 0 && id + 12 >= grants.length; --id) {
            Grant storage grant = grants[id];
            if (!access.allows(id, grant.key, _targetOf(grant.provider), _evidenceFor(id))) {
                continue;
            }
            if (!_justified(id)) justified = false;
            if (_ended(id)) staysEnded = false;
        }
    }

    function checkOwnership() external view {
        for (uint256 i; i < persons.length; ++i) {
            Member memory member = persons[i].member;
            (,,, Directory.State state,) = directory.people(member.person);
            vm.assertTrue(state == persons[i].state, "guarantee 3: a person's state");
            _expect(
                directory.authenticatePerson(member.person, member.key, member.record),
                Verdict.Allowed
            );
        }
        for (uint16 org = NORTH; org <= WEST; ++org) {
            vm.assertEq(
                policies.versionOf(_serviceOf(org)),
                orgs[org].version,
                "guarantee 3: a service's version"
            );
            _expect(
                directory.authenticateResource(_serviceOf(org), 1, _bookOf(org)), Verdict.Allowed
            );
            vm.assertEq(workflows.planOf(org, "study"), plans[org], "guarantee 3: a workflow");
            uint16 reporter = uint16(1 + draws % 3);
            vm.assertEq(
                seals.falseStatements(org, reporter),
                orgs[org].falseStatements[reporter],
                "guarantee 3: a tally"
            );
        }
    }

    function checkThresholds() external view {
        uint256 active;
        for (uint16 org = NORTH; org <= WEST; ++org) {
            uint256 owners;
            for (uint256 i; i < accounts.length; ++i) {
                if (orgs[org].term[accounts[i]] != 0) ++owners;
                vm.assertTrue(
                    charter.isOwner(org, accounts[i]) == _owns(org, accounts[i]),
                    "guarantee 4: an owner"
                );
            }
            (Organizations.Status status, uint256 needed,) = charter.organization(org);
            vm.assertTrue(
                status == orgs[org].status && needed == orgs[org].approvals,
                "guarantee 4: an organization"
            );
            vm.assertTrue(needed != 0 && needed <= owners, "guarantee 4: approvals within reach");
            if (_isActive(org)) ++active;
        }
        vm.assertTrue(
            charter.quorum() != 0 && charter.quorum() <= active,
            "guarantee 4: a quorum within reach"
        );
    }

    // Internals

    function _drawPerson(uint256 seed)
        private
        returns (Dice.Cup memory dice, Person storage person, uint16 org)
    {
        dice = _dice(seed);
        person = persons[dice.roll(persons.length)];
        org = orgOfPerson(person.member.person);
    }

    /// The organization in whose name a batch is sent: sometimes not the one whose people it holds.
    function _claimed(uint16 org, Dice.Cup memory dice) private pure returns (uint16) {
        return dice.oneIn(6) ? _anyOrg(dice) : org;
    }

    /// Sends a change to `org`'s people or resources, which only its managers may make.
    function _write(uint16 org, bytes memory call, Dice.Cup memory dice) private returns (bool ok) {
        address sender = _mostly(_managerOf(dice.oneIn(6) ? _anyOrg(dice) : org), dice);
        ok = _send(sender, address(directory), call);
        _require(!ok || _manages(org, sender), 3, "a stranger wrote to the directory");
    }

    function _tryClaim(uint256 who, address key, bytes memory signature) private returns (bool) {
        Member storage member = persons[who].member;
        bytes memory call =
            abi.encodeCall(Directory.claim, (member.person, keccak256(member.record), signature));
        return _send(key, address(directory), call);
    }

    function _newKey() private returns (address) {
        return address(uint160(0xca11 << 32 | ++_keys));
    }
}
