// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Attributes} from "../../src/Attributes.sol";
import {Directory} from "../../src/Directory.sol";
import {Policies} from "../../src/Policies.sol";
import {Tokens} from "../../src/Tokens.sol";
import {Evidence, GENERAL, Target, Verdict, orgOfPerson, orgOfService} from "../../src/Types.sol";
import {Encode} from "./Encode.sol";
import {Founding} from "./Founding.sol";
import {Program} from "./Program.sol";
import {vm} from "./Vm.sol";

/// A federation in use. West's library admits researchers. Ann (North) is one; Bob (South) and Cat
/// (North) are students, who meet only the requirement.
abstract contract Federation is Founding {
    struct Member {
        uint112 person;
        address key;
        bytes record;
        string id;
    }

    uint32 internal constant LIBRARY = uint32(WEST) << 16 | 1;
    bytes4 internal constant READ = bytes4(keccak256("read"));
    bytes4 internal constant WRITE = bytes4(keccak256("write"));
    uint40 internal constant FOREVER = type(uint40).max;

    Member internal ann;
    Member internal bob;
    Member internal cat;

    function setUp() public virtual {
        _found();
        _publish(WEST, _library());
        ann = _enroll(NORTH, "ann", _role("researcher"));
        bob = _enroll(SOUTH, "bob", _role("student"));
        cat = _enroll(NORTH, "cat", _role("student"));
    }

    // Rules

    function _library() internal pure returns (Policies.Offer memory) {
        return _offer("library", Program.when(Program.holds(ROLE, "researcher")));
    }

    function _offer(string memory id, bytes memory program)
        internal
        pure
        returns (Policies.Offer memory offer)
    {
        (offer.id, offer.name, offer.rules) = (id, "A service", _rules(program));
        offer.actions = new string[](2);
        (offer.actions[0], offer.actions[1]) = ("read", "write");
    }

    function _publish(uint16 org, Policies.Offer memory offer) internal returns (uint32) {
        _orgDoes(org, _offerCall(org, offer));
        return policies.serviceNumber(org, offer.id);
    }

    function _offerCall(uint16 org, Policies.Offer memory offer)
        internal
        view
        returns (bytes memory)
    {
        uint32 service = policies.serviceNumber(org, offer.id);
        uint24 replaces = service == 0 ? 0 : policies.versionOf(service);
        return abi.encodeCall(Policies.setService, (org, offer, replaces));
    }

    function _setPolicy(bytes memory condition) internal {
        _publish(WEST, _offer("library", Program.when(condition)));
    }

    function _setRequirement(bytes memory condition) internal {
        Policies.Rules memory rules = _rules(Program.when(condition));
        _federationDoes(
            abi.encodeCall(Policies.setRequirement, (rules, policies.versionOf(GENERAL)))
        );
    }

    function _define(Attributes.Definition memory definition, uint32 replaces) internal {
        _federationDoes(abi.encodeCall(Attributes.defineAttribute, (definition, replaces)));
    }

    // People and resources

    function _role(string memory role) internal pure returns (bytes memory) {
        return Encode.textEntry(ROLE, role);
    }

    function _member(uint16 org, string memory id, bytes memory entries)
        internal
        pure
        returns (Member memory)
    {
        uint96 number = uint96(uint256(bytes32(Encode.principal(_idOf(org), id))));
        address key = address(bytes20(keccak256(abi.encode(org, id))));
        return Member(uint112(org) << 96 | number, key, Encode.person(_idOf(org), id, entries), id);
    }

    function _enroll(uint16 org, string memory id, bytes memory entries)
        internal
        returns (Member memory member)
    {
        member = _member(org, id, entries);
        _enroll(member, 0);
    }

    function _enroll(Member memory member, uint24 lastDay) internal {
        directory.enroll(_asManagerOf(member), _enrollment(member, lastDay));
    }

    function _enrollment(Member memory member, uint24 lastDay)
        internal
        pure
        returns (Directory.Enrollment[] memory batch)
    {
        batch = new Directory.Enrollment[](1);
        batch[0] = Directory.Enrollment(member.key, lastDay, member.record);
    }

    function _update(Member storage member, bytes memory entries) internal {
        bytes memory record = Encode.person(_idOf(orgOfPerson(member.person)), member.id, entries);
        directory.update(_asManagerOf(member), _change(member, 0, record));
        member.record = record;
    }

    function _change(Member memory member, uint24 lastDay, bytes memory record)
        internal
        pure
        returns (Directory.Update[] memory batch)
    {
        batch = new Directory.Update[](1);
        batch[0] = Directory.Update(_handle(member), lastDay, record);
    }

    function _suspend(Member memory member) internal {
        _asManagerOf(member);
        directory.suspend(member.person);
    }

    function _reinstate(Member memory member) internal {
        _asManagerOf(member);
        directory.reinstate(member.person);
    }

    function _setKey(Member memory member, address key) internal {
        _asManagerOf(member);
        directory.setKey(_handle(member), key);
    }

    function _revoke(Member memory member) internal {
        directory.revoke(_asManagerOf(member), _handles(member));
    }

    function _endorse(Member memory endorser, address key) internal {
        vm.prank(endorser.key);
        directory.endorse(endorser.person, keccak256(endorser.record), key);
    }

    function _asManagerOf(Member memory member) internal returns (uint16 org) {
        org = orgOfPerson(member.person);
        vm.prank(_managerOf(org));
    }

    function _handle(Member memory member) internal pure returns (Directory.Handle memory) {
        return Directory.Handle(member.person, member.key, keccak256(member.record));
    }

    function _handles(Member memory member)
        internal
        pure
        returns (Directory.Handle[] memory batch)
    {
        batch = new Directory.Handle[](1);
        batch[0] = _handle(member);
    }

    function _book(string memory id, string memory kind) internal pure returns (bytes memory) {
        return Encode.resource(id, Encode.textEntry(KIND, kind));
    }

    function _setResource(uint32 service, bytes memory record) internal {
        vm.prank(_managerOf(orgOfService(service)));
        directory.setResources(service, _one(record));
    }

    function _removeResource(uint32 service, uint32 resource) internal {
        uint32[] memory numbers = new uint32[](1);
        numbers[0] = resource;
        vm.prank(_managerOf(orgOfService(service)));
        directory.removeResources(service, numbers);
    }

    // Tokens

    function _reading() internal pure returns (Target memory) {
        return Target(LIBRARY, READ, 0);
    }

    function _request(Member memory member, Target memory target, bytes memory resource)
        internal
        returns (Verdict, uint40)
    {
        vm.prank(member.key);
        return tokens.request(member.person, target, member.record, resource);
    }

    function _ask(Member memory member) internal returns (Verdict verdict) {
        (verdict,) = _request(member, _reading(), "");
    }

    function _issue(Member memory member) internal returns (uint40) {
        return _issue(member, _reading(), "");
    }

    function _issue(Member memory member, Target memory target, bytes memory resource)
        internal
        returns (uint40)
    {
        (Verdict verdict, uint40 id) = _request(member, target, resource);
        _expect(verdict, Verdict.Allowed);
        return id;
    }

    function _delegate(
        Member memory from,
        uint40 parent,
        Member memory to,
        Evidence memory evidence
    ) internal returns (Verdict, uint40) {
        vm.prank(from.key);
        return tokens.delegate(parent, _recipient(to), FOREVER, true, evidence);
    }

    function _tryGive(Member memory from, uint40 parent, Member memory to)
        internal
        returns (Verdict verdict)
    {
        (verdict,) = _delegate(from, parent, to, _none());
    }

    function _give(Member memory from, uint40 parent, Member memory to) internal returns (uint40) {
        (Verdict verdict, uint40 id) = _delegate(from, parent, to, _none());
        _expect(verdict, Verdict.Allowed);
        return id;
    }

    function _recipient(Member memory to) internal pure returns (Tokens.Recipient memory) {
        return Tokens.Recipient(to.person, to.key, to.record);
    }

    function _use(Member memory member, uint40 id) internal returns (Verdict) {
        return _use(member, id, _reading(), _none());
    }

    function _use(Member memory member, uint40 id, Target memory target, Evidence memory evidence)
        internal
        returns (Verdict)
    {
        vm.prank(member.key);
        return access.use(id, target, evidence);
    }

    function _refresh(Member memory member, uint40 id, Evidence memory evidence)
        internal
        returns (Verdict)
    {
        vm.prank(member.key);
        return tokens.refresh(id, evidence);
    }

    function _none() internal pure returns (Evidence memory evidence) {}

    function _evidence(Member memory holder) internal pure returns (Evidence memory) {
        return Evidence(_one(holder.record), "");
    }

    function _evidence(Member memory holder, Member memory giver)
        internal
        pure
        returns (Evidence memory)
    {
        return Evidence(_two(holder.record, giver.record), "");
    }

    function _expect(Verdict found, Verdict expected) internal pure {
        vm.assertEq(uint256(found), uint256(expected), "verdict");
    }
}
