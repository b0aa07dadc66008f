// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Directory} from "../../src/Directory.sol";
import {Organizations} from "../../src/Organizations.sol";
import {Policies} from "../../src/Policies.sol";
import {Evidence, Target, orgOfPerson} from "../../src/Types.sol";
import {Approving} from "../support/Approving.sol";
import {Dice} from "../support/Dice.sol";
import {Encode} from "../support/Encode.sol";
import {Planning} from "../support/Planning.sol";
import {Program as P} from "../support/Program.sol";
import {Sealing} from "../support/Sealing.sol";
import {vm} from "../support/Vm.sol";

/// What should be true of the federation, kept beside it in the plainest form. The handler writes
/// here only what the guarantees allow, and notes a breach where the contracts did more.
abstract contract Ledger is Approving, Planning, Sealing {
    using Dice for Dice.Cup;

    enum Proof {
        None,
        Endorsement,
        Statement
    }

    /// A library admits one role, with some proof, to an open book, until it closes.
    struct Terms {
        uint256 admits;
        Proof proof;
        uint256 closes;
        // The time limit of its procedure, by which procedures differ here; 0 for none
        uint32 procedure;
    }

    struct Org {
        Organizations.Status status;
        uint256 approvals;
        // Of `accounts`. An owner's term is 0 out of office, and new with each appointment.
        mapping(address => uint256) term;
        mapping(address => bool) manages;
        mapping(address => bool) retired;
        // Its library
        uint24 version;
        Terms terms;
        bool suspended;
        bool bookOpen;
        // Its desk admits one role and has no resources, so a plan can decide for it.
        uint256 deskAdmits;
        // For each key, the key with which each person endorsed it
        mapping(address => mapping(uint256 who => address)) endorsers;
        mapping(uint16 reporter => uint256) falseStatements;
    }

    struct Person {
        Member member;
        uint256 role;
        Directory.State state;
        // The last days of their membership and of their role; 0 for none
        uint24 lastDay;
        uint24 roleEnds;
        bytes30 seal;
        uint256 changes;
    }

    struct Stated {
        uint32 serial;
        uint40 deadline;
        bool holds;
    }

    struct Grant {
        uint256 holder;
        address key;
        uint16 provider;
        uint40 parent;
        bool revoked;
        uint32 approvedUnder;
    }

    // Above the dearest such call here (a use that judges three links), and far below a scan
    uint256 private constant MOST_GAS = 250_000;

    Org[4] internal orgs;
    Person[] internal persons;
    // By token; the first is unused.
    Grant[] internal grants;
    address[] internal accounts;
    uint256 internal quorum = 2;
    // The role that the requirement turns away
    uint256 internal unwelcome = 2;
    // Whether a researcher counts as a student
    bool internal ranked;
    mapping(uint256 who => mapping(bytes30 seal => mapping(uint16 provider => Stated))) internal
        stated;
    uint256 internal draws;

    /// The guarantee that was broken, and how.
    string public breach;
    mapping(string outcome => uint256) public reached;

    function _require(bool holds, uint256 guarantee, string memory claim) internal {
        if (!holds) breach = string.concat("guarantee ", vm.toString(guarantee), ": ", claim);
    }

    function _noteGas() internal {
        _require(vm.lastCallGas().used <= MOST_GAS, 6, "a call grew dear");
    }

    /// The fuzzer repeats its favourite numbers, so each draw is salted.
    function _dice(uint256 seed) internal returns (Dice.Cup memory) {
        return Dice.Cup(uint256(keccak256(abi.encode(seed, ++draws))));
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

    function _deskOf(uint16 org) internal pure returns (Target memory) {
        return Target(_serviceOf(org) + 1, READ, 0);
    }

    function _recordOf(Person memory person) internal pure returns (bytes memory record) {
        bytes memory entries = _graded(_roleName(person.role), person.seal);
        record = Encode.person(_idOf(orgOfPerson(person.member.person)), person.member.id, entries);
        if (person.roleEnds != 0) {
            record = Encode.dated(Encode.ending(ROLE, person.roleEnds), record);
        }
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

    function _isOver(uint24 lastDay) internal view returns (bool) {
        return lastDay != 0 && block.timestamp >= (uint256(lastDay) + 1) * 1 days;
    }

    function _mayAct(uint256 who, address key) internal view returns (bool) {
        Person storage person = persons[who];
        return person.state == Directory.State.Enrolled && person.member.key == key
            && _isActive(orgOfPerson(person.member.person)) && !_isOver(person.lastDay);
    }

    function _hasRole(uint256 who, uint256 role) internal view returns (bool) {
        return persons[who].role == role || (ranked && persons[who].role == 0 && role == 1);
    }

    function _qualifies(uint256 who, address key) internal view returns (bool) {
        return _mayAct(who, key) && !_isOver(persons[who].roleEnds) && !_hasRole(who, unwelcome);
    }

    /// By all of a library's terms but its proof and its procedure.
    function _suits(uint16 provider, uint256 who, address key) internal view returns (bool) {
        Org storage org = orgs[provider];
        return _qualifies(who, key) && _isActive(provider) && !org.suspended && org.bookOpen
            && _hasRole(who, org.terms.admits) && block.timestamp < org.terms.closes;
    }

    function _permits(uint16 provider, uint256 who, address key) internal view returns (bool) {
        if (!_suits(provider, who, key)) return false;
        Proof proof = orgs[provider].terms.proof;
        if (proof == Proof.Endorsement) return _endorsements(who) != 0;
        Stated storage latest = stated[who][persons[who].seal][provider];
        return proof == Proof.None || (latest.holds && block.timestamp < latest.deadline);
    }

    function _endorsements(uint256 who) internal view returns (uint256 count) {
        Member storage member = persons[who].member;
        Org storage org = orgs[orgOfPerson(member.person)];
        for (uint256 i; i < persons.length; ++i) {
            if (_mayAct(i, org.endorsers[member.key][i])) ++count;
        }
    }

    /// Mostly someone whom the library suits, if there is anyone.
    function _aReader(uint16 provider, Dice.Cup memory dice) internal view returns (uint256 who) {
        who = dice.roll(persons.length);
        for (uint256 i = dice.oneIn(5) ? 0 : persons.length; i != 0; --i) {
            if (_suits(provider, who, persons[who].member.key)) break;
            who = (who + 1) % persons.length;
        }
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
        Grant storage first = grants[id];
        uint32 procedure = orgs[first.provider].terms.procedure;
        return _permits(first.provider, first.holder, first.key)
            && (procedure == 0 || procedure == first.approvedUnder);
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

    /// Its procedure, if any, wants a researcher's approval and then anyone's.
    function _policyOf(Terms memory terms) internal pure returns (Policies.Offer memory offer) {
        bytes memory conditions =
            bytes.concat(P.holds(ROLE, _roleName(terms.admits)), P.holds(KIND, "open"));
        if (terms.closes != FOREVER) conditions = bytes.concat(conditions, P.before(terms.closes));
        if (terms.proof == Proof.Endorsement) {
            conditions = bytes.concat(conditions, P.endorsedBy(1));
        }
        if (terms.proof == Proof.Statement) {
            conditions = bytes.concat(conditions, _gradeAtLeast(5));
        }
        offer = _offer("library", P.when(P.all(conditions)));
        if (terms.procedure == 0) return offer;
        offer.procedure = _procedure(
            terms.procedure,
            bytes.concat(_move(0, 1, FIRST), _move(1, 2, SECOND)),
            bytes.concat(P.permit(P.holds(ROLE, "researcher")), P.permit(P.boolean(true)))
        );
    }

    function _deskPolicyOf(uint256 admits) internal pure returns (Policies.Offer memory) {
        return _offer("desk", P.when(P.holds(ROLE, _roleName(admits))));
    }
}
