// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Directory} from "../../src/Directory.sol";
import {Organizations} from "../../src/Organizations.sol";
import {Policies} from "../../src/Policies.sol";
import {Evidence, Target, orgOfPerson} from "../../src/Types.sol";
import {Dice} from "../support/Dice.sol";
import {Inviting} from "../support/Inviting.sol";
import {Program as P} from "../support/Program.sol";
import {vm} from "../support/Vm.sol";

/// What should be true of the federation, kept beside it in the plainest form. The handler writes
/// here only what the guarantees allow, and notes a breach where the contracts did more.
abstract contract Ledger is Inviting {
    using Dice for Dice.Cup;

    struct Org {
        Organizations.Status status;
        uint256 approvals;
        // Of `accounts`. An owner's term is 0 out of office, and new with each appointment.
        mapping(address => uint256) term;
        mapping(address => bool) manages;
        mapping(address => bool) retired;
        // Its one service, which admits one role, to an open book, until it closes
        uint24 version;
        uint256 admits;
        uint256 closes;
        bool suspended;
        bool bookOpen;
    }

    struct Person {
        Member member;
        uint256 role;
        Directory.State state;
    }

    struct Grant {
        uint256 holder;
        address key;
        uint16 provider;
        uint40 parent;
        bool revoked;
    }

    Org[4] internal orgs;
    Person[] internal persons;
    // By token; the first is unused.
    Grant[] internal grants;
    address[] internal accounts;
    uint256 internal quorum = 2;
    // The role that the requirement turns away
    uint256 internal unwelcome = 2;
    uint256 private _draws;

    /// For each guarantee, what broke it.
    string[7] public breaches;
    mapping(string outcome => uint256) public reached;

    function _require(bool holds, uint256 guarantee, string memory claim) internal {
        if (!holds) breaches[guarantee] = claim;
    }

    /// The fuzzer repeats its favourite numbers, so each draw is salted.
    function _dice(uint256 seed) internal returns (Dice.Cup memory) {
        return Dice.Cup(uint256(keccak256(abi.encode(seed, ++_draws))));
    }

    function _anyOrg(Dice.Cup memory dice) internal pure returns (uint16) {
        return uint16(1 + dice.roll(3));
    }

    /// Mostly the account that is meant to act, and otherwise anyone.
    function _mostly(address account, Dice.Cup memory dice) internal view returns (address) {
        if (!dice.oneIn(5)) return account;
        if (dice.oneIn(4)) return persons[dice.roll(persons.length)].member.key;
        return accounts[dice.roll(accounts.length)];
    }

    function _send(address sender, address target, bytes memory call) internal returns (bool ok) {
        vm.prank(sender);
        (ok,) = target.call(call);
    }

    function _roleName(uint256 role) internal pure returns (string memory) {
        return ["researcher", "student", "visitor"][role];
    }

    function _serviceOf(uint16 org) internal pure returns (uint32) {
        return uint32(org) << 16 | 1;
    }

    function _bookOf(uint16 org) internal view returns (bytes memory) {
        return _book("atlas", orgs[org].bookOpen ? "open" : "sealed");
    }

    function _isActive(uint16 org) internal view returns (bool) {
        return orgs[org].status == Organizations.Status.Active;
    }

    function _isMember(uint16 org) internal view returns (bool) {
        return _isActive(org) || orgs[org].status == Organizations.Status.Suspended;
    }

    function _owns(uint16 org, address account) internal view returns (bool) {
        return orgs[org].term[account] != 0 && _isMember(org);
    }

    function _manages(uint16 org, address account) internal view returns (bool) {
        return orgs[org].manages[account] && _isMember(org);
    }

    function _qualifies(uint256 who, address key) internal view returns (bool) {
        Person storage person = persons[who];
        return person.state == Directory.State.Enrolled && person.member.key == key
            && _isActive(orgOfPerson(person.member.person)) && person.role != unwelcome;
    }

    function _permits(uint16 provider, uint256 who, address key) internal view returns (bool) {
        Org storage org = orgs[provider];
        return _qualifies(who, key) && _isActive(provider) && !org.suspended && org.bookOpen
            && persons[who].role == org.admits && block.timestamp < org.closes;
    }

    /// Whether the token or one it descends from was revoked, itself or with its holder.
    function _ended(uint40 id) internal view returns (bool) {
        for (; id != 0; id = grants[id].parent) {
            Grant storage grant = grants[id];
            uint16 org = orgOfPerson(persons[grant.holder].member.person);
            if (grant.revoked || orgs[org].retired[grant.key] || !_isMember(org)) return true;
        }
        return false;
    }

    function _justified(uint40 id) internal view returns (bool) {
        for (; grants[id].parent != 0; id = grants[id].parent) {
            if (!_qualifies(grants[id].holder, grants[id].key)) return false;
        }
        return _permits(grants[id].provider, grants[id].holder, grants[id].key);
    }

    function _evidenceFor(uint40 id) internal view returns (Evidence memory evidence) {
        evidence = Evidence(new bytes[](3), _bookOf(grants[id].provider));
        for (uint256 i; id != 0; id = grants[id].parent) {
            evidence.people[i++] = persons[grants[id].holder].member.record;
        }
    }

    function _targetOf(uint16 provider) internal pure returns (Target memory) {
        return Target(_serviceOf(provider), READ, 1);
    }

    function _policyOf(uint256 admits, uint256 closes)
        internal
        pure
        returns (Policies.Offer memory)
    {
        bytes memory conditions = bytes.concat(
            P.holds(ROLE, _roleName(admits)), P.holds(KIND, "open")
        );
        if (closes != FOREVER) conditions = bytes.concat(conditions, P.before(closes));
        return _offer("library", P.when(P.all(conditions)));
    }
}
