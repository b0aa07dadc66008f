// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Directory} from "../../src/Directory.sol";
import {Organizations} from "../../src/Organizations.sol";
import {Policies} from "../../src/Policies.sol";
import {Resources} from "../../src/Resources.sol";
import {Tokens} from "../../src/Tokens.sol";
import {Verdict, orgOfPerson} from "../../src/Types.sol";
import {Dice} from "../support/Dice.sol";
import {Encode} from "../support/Encode.sol";
import {vm} from "../support/Vm.sol";
import {Governing} from "./Governing.sol";

/// Three organizations, their people and outsiders, calling the contracts in any order.
contract Handler is Governing {
    using Dice for Dice.Cup;

    // Above the dearest such call here (a use that judges three links), and far below a scan
    uint256 private constant MOST_GAS = 200_000;

    struct Spent {
        address key;
        bytes signature;
    }

    Spent[] private _spent;
    uint256 private _keys;

    function setUp() public override {
        _found();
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
            OUTSIDER
        ];
        for (uint256 i; i < 5; ++i) {
            orgs[_orgOf(accounts[i])].term[accounts[i]] = ++terms;
        }
        grants.push();
        for (uint16 id = NORTH; id <= WEST; ++id) {
            Org storage org = orgs[id];
            (org.status, org.approvals) = (Organizations.Status.Active, id == NORTH ? 2 : 1);
            (org.version, org.closes, org.bookOpen) = (1, FOREVER, true);
            org.manages[_managerOf(id)] = true;
            _setResource(_publish(id, _policyOf(0, FOREVER)), _bookOf(id));
            for (uint256 i; i < 3; ++i) {
                Member memory member = _enroll(id, vm.toString(i), _role(_roleName(i / 2)));
                persons.push(Person(member, i / 2, Directory.State.Enrolled));
            }
        }
    }

    // Tokens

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
            if (_permits(provider, who, persons[who].member.key)) {
                return _requestAs(who, provider, dice);
            }
        }
    }

    function _requestAs(uint256 who, uint16 provider, Dice.Cup memory dice) private {
        Member memory member = persons[who].member;
        member.key = _mostly(member.key, dice);
        (Verdict verdict,) = _request(member, _targetOf(provider), _bookOf(provider));
        _noteGas();
        bool issued = verdict == Verdict.Allowed;
        _require(issued == _permits(provider, who, member.key), 1, "a request was misjudged");
        if (issued) grants.push(Grant(who, member.key, provider, 0, false));
        ++reached[issued ? "issue" : "refusal"];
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
        grants.push(Grant(who, persons[who].member.key, grants[id].provider, id, false));
        ++reached["delegation"];
    }

    function use(uint256 seed) external {
        (, uint40 id, Member memory user) = _drawToken(seed);
        if (id == 0) return;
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

    // People and services

    function changePerson(uint256 seed) external {
        (Dice.Cup memory dice, Person storage person, uint16 org) = _drawPerson(seed);
        Member memory member = person.member;
        if (person.state == Directory.State.Suspended) {
            if (_write(org, abi.encodeCall(Directory.reinstate, (member.person)), dice)) {
                person.state = Directory.State.Enrolled;
            }
        } else if (dice.oneIn(5)) {
            if (_write(org, abi.encodeCall(Directory.suspend, (member.person)), dice)) {
                person.state = Directory.State.Suspended;
            }
        } else {
            uint256 role = dice.oneIn(2) ? 0 : dice.roll(3);
            bytes memory record = Encode.person(_idOf(org), member.id, _role(_roleName(role)));
            bytes memory call =
                abi.encodeCall(Directory.update, (_claimed(org, dice), _change(member, 0, record)));
            if (_write(org, call, dice)) (person.role, person.member.record) = (role, record);
        }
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
        if (!dice.oneIn(5)) member.key = _newKey();
        if (_write(
                org,
                abi.encodeCall(Directory.enroll, (_claimed(org, dice), _enrollment(member, 0))),
                dice
            )) {
            _require(!orgs[org].retired[member.key], 2, "a revoked key was enrolled again");
            (person.state, person.member.key) = (Directory.State.Enrolled, member.key);
        }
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

    function pass(uint256 seed) external {
        vm.warp(block.timestamp + _dice(seed).roll(1 days));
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
            vm.assertTrue(state == persons[i].state, "a person's state");
            _expect(
                directory.authenticatePerson(member.person, member.key, member.record),
                Verdict.Allowed
            );
        }
        for (uint16 org = NORTH; org <= WEST; ++org) {
            vm.assertEq(
                policies.versionOf(_serviceOf(org)), orgs[org].version, "a service's version"
            );
            _expect(
                directory.authenticateResource(_serviceOf(org), 1, _bookOf(org)), Verdict.Allowed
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
                    charter.isOwner(org, accounts[i]) == _owns(org, accounts[i]), "an owner"
                );
            }
            (Organizations.Status status, uint256 approvals,) = charter.organization(org);
            vm.assertTrue(
                status == orgs[org].status && approvals == orgs[org].approvals, "an organization"
            );
            vm.assertTrue(approvals != 0 && approvals <= owners, "approvals within reach");
            if (_isActive(org)) ++active;
        }
        vm.assertTrue(charter.quorum() != 0 && charter.quorum() <= active, "a quorum within reach");
    }

    // Internals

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

    function _noteGas() private {
        _require(vm.lastCallGas().used <= MOST_GAS, 6, "a call grew dear");
    }

    function _newKey() private returns (address) {
        return address(uint160(0xca11 << 32 | ++_keys));
    }
}
