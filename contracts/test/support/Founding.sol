// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Access} from "../../src/Access.sol";
import {Approvals} from "../../src/Approvals.sol";
import {Attributes} from "../../src/Attributes.sol";
import {Charter} from "../../src/Charter.sol";
import {Directory} from "../../src/Directory.sol";
import {Forwarder} from "../../src/Forwarder.sol";
import {Notary} from "../../src/Notary.sol";
import {Organizations} from "../../src/Organizations.sol";
import {Policies} from "../../src/Policies.sol";
import {Seals} from "../../src/Seals.sol";
import {Tokens} from "../../src/Tokens.sol";
import {Workflows} from "../../src/Workflows.sol";
import {Atoms} from "../../src/lib/Atoms.sol";
import {Program} from "./Program.sol";
import {vm} from "./Vm.sol";

/// Deploys the contracts from their artifacts and founds a federation of three, with a quorum of
/// two. North needs two of its three owners; South and West have one owner each.
abstract contract Founding {
    uint16 internal constant NORTH = 1;
    uint16 internal constant SOUTH = 2;
    uint16 internal constant WEST = 3;

    address internal constant DEPLOYER = address(0xde00);
    address internal constant OUTSIDER = address(0xbad0);
    address internal constant NORTH_1 = address(0x1001);
    address internal constant NORTH_2 = address(0x1002);
    address internal constant NORTH_3 = address(0x1003);
    address internal constant SOUTH_1 = address(0x2001);
    address internal constant WEST_1 = address(0x3001);
    address internal constant NORTH_MANAGER = address(0x1100);
    address internal constant SOUTH_MANAGER = address(0x2100);
    address internal constant WEST_MANAGER = address(0x3100);

    // Five texts, then one attribute of each other type
    uint8 internal constant ROLE = 0;
    uint8 internal constant UNIT = 1;
    uint8 internal constant CAMPUS = 2;
    uint8 internal constant CLEARANCE = 3;
    uint8 internal constant CONTRACT = 4;
    uint8 internal constant AGE = 5;
    uint8 internal constant SCORE = 6;
    uint8 internal constant TRAINED = 7;
    uint8 internal constant JOINED = 8;
    uint8 internal constant GROUPS = 9;
    // Of resources
    uint8 internal constant KIND = 128;
    uint8 internal constant READERS = 129;

    uint8 internal constant TEXT_SET = uint8(Atoms.SET_OF | Atoms.TEXT);
    uint40 internal constant START = 1_800_000_000;
    uint32 internal constant LIFETIME = 30 days;

    Charter internal charter;
    Directory internal directory;
    Policies internal policies;
    Tokens internal tokens;
    Access internal access;
    Forwarder internal forwarder;
    Notary internal notary;
    Approvals internal approvals;
    Seals internal seals;
    Workflows internal workflows;
    mapping(string name => address) internal deployed;

    function _found() internal {
        _deployAll();
        _draft();
        bytes[] memory calls = _charterCalls();
        _approve(NORTH_1, 1, calls);
        _approve(NORTH_2, 1, calls);
        _approve(SOUTH_1, 1, calls);
        _approve(WEST_1, 1, calls);
    }

    function _deployAll() internal {
        vm.warp(START);
        charter = Charter(_deploy("Charter", ""));
        forwarder = Forwarder(_deploy("Forwarder", ""));
        directory = Directory(_deploy("Directory", abi.encode(charter, forwarder)));
        policies = Policies(_deploy("Policies", abi.encode(charter)));
        bytes memory core = abi.encode(charter, directory, policies);
        approvals = Approvals(_deploy("Approvals", bytes.concat(core, abi.encode(forwarder))));
        bytes memory all = bytes.concat(core, abi.encode(approvals, forwarder));
        tokens = Tokens(_deploy("Tokens", all));
        access = Access(_deploy("Access", abi.encode(directory, policies, tokens, forwarder)));
        notary = Notary(_deploy("Notary", abi.encode(charter, directory, forwarder)));
        seals = Seals(_deploy("Seals", abi.encode(charter, directory, forwarder)));
        workflows = Workflows(_deploy("Workflows", all));
    }

    function _deploy(string memory name, bytes memory arguments) internal returns (address made) {
        bytes memory code = bytes.concat(vm.getCode(_artifact(name)), arguments);
        vm.prank(DEPLOYER);
        assembly ("memory-safe") {
            made := create(0, add(code, 32), mload(code))
        }
        vm.assertTrue(made != address(0), name);
        deployed[name] = made;
    }

    function _artifact(string memory name) internal pure returns (string memory) {
        return string.concat("out/", name, ".sol/", name, ".json");
    }

    function _draft() internal {
        vm.prank(DEPLOYER);
        charter.draft("Compass", _contracts(), _founders(), 2, 0, _charterCalls());
    }

    function _contracts() internal view returns (Charter.Contracts memory) {
        return Charter.Contracts(
            address(forwarder),
            directory,
            policies,
            address(approvals),
            address(tokens),
            address(access),
            address(notary),
            address(seals),
            address(workflows)
        );
    }

    function _founders() internal pure returns (Organizations.Applicant[] memory founders) {
        founders = new Organizations.Applicant[](3);
        founders[0] = _applicant("north", NORTH_1, NORTH_MANAGER);
        founders[0].owners = new address[](3);
        (founders[0].owners[0], founders[0].owners[1]) = (NORTH_1, NORTH_2);
        (founders[0].owners[2], founders[0].approvals) = (NORTH_3, 2);
        founders[1] = _applicant("south", SOUTH_1, SOUTH_MANAGER);
        founders[2] = _applicant("west", WEST_1, WEST_MANAGER);
    }

    function _applicant(string memory id, address owner, address manager)
        internal
        pure
        returns (Organizations.Applicant memory applicant)
    {
        applicant =
            Organizations.Applicant(id, "A university", new address[](1), 1, new address[](1));
        (applicant.owners[0], applicant.managers[0]) = (owner, manager);
    }

    /// The requirement asks for a role other than "visitor".
    function _charterCalls() internal pure returns (bytes[] memory calls) {
        string[12] memory names = [
            "role",
            "unit",
            "campus",
            "clearance",
            "contract",
            "age",
            "score",
            "trained",
            "joined",
            "groups",
            "kind",
            "readers"
        ];
        uint8[12] memory types = [5, 5, 5, 5, 5, 2, 3, 1, 4, TEXT_SET, 5, TEXT_SET];
        calls = new bytes[](13);
        for (uint256 i; i < 12; ++i) {
            Attributes.Definition memory definition = _definition(names[i], types[i]);
            definition.ofResource = i >= 10;
            calls[i] = abi.encodeCall(Attributes.defineAttribute, (definition, 0));
        }
        bytes memory noVisitor =
            Program.not(Program.equal(Program.value(ROLE), Program.text("visitor")));
        bytes memory program = Program.when(Program.all(bytes.concat(Program.has(ROLE), noVisitor)));
        calls[12] = abi.encodeCall(Policies.setRequirement, (_rules(program), 0));
    }

    function _definition(string memory name, uint256 valueType)
        internal
        pure
        returns (Attributes.Definition memory definition)
    {
        (definition.name, definition.label, definition.valueType) =
        (name, "Label", uint8(valueType));
    }

    function _rules(bytes memory program) internal pure returns (Policies.Rules memory) {
        return Policies.Rules("// Cedar", program, LIFETIME, 2);
    }

    // Proposals

    function _propose(address owner, bytes[] memory calls) internal returns (uint32) {
        vm.prank(owner);
        return charter.propose(_orgOf(owner), calls, _deadline(), "");
    }

    function _approve(address owner, uint32 id, bytes[] memory calls) internal {
        vm.prank(owner);
        charter.approve(id, _orgOf(owner), calls);
    }

    /// Has South and West carry a federation-wide change.
    function _federationDoes(bytes memory call) internal {
        _approve(WEST_1, _propose(SOUTH_1, _one(call)), _one(call));
    }

    /// Has an organization's owners carry a change of its own.
    function _orgDoes(uint16 org, bytes memory call) internal {
        uint32 id = _propose(address(uint160(org) << 12 | 1), _one(call));
        if (org == NORTH) _approve(NORTH_2, id, _one(call));
    }

    /// Expects `reason` from `call`, made as an applied proposal would make it.
    function _expectUnfit(bytes memory call, bytes memory reason) internal {
        vm.expectRevert(reason);
        charter.rehearse(_one(call));
    }

    /// The addresses of owners and managers above spell their organization.
    function _orgOf(address account) internal pure returns (uint16) {
        return uint16(uint160(account) >> 12);
    }

    function _managerOf(uint16 org) internal pure returns (address) {
        return address(uint160(org) << 12 | 0x100);
    }

    function _idOf(uint16 org) internal pure returns (string memory) {
        return ["north", "south", "west"][org - 1];
    }

    function _deadline() internal view returns (uint40) {
        return uint40(block.timestamp + 10 days);
    }

    function _one(bytes memory item) internal pure returns (bytes[] memory items) {
        items = new bytes[](1);
        items[0] = item;
    }

    function _two(bytes memory first, bytes memory second)
        internal
        pure
        returns (bytes[] memory items)
    {
        items = new bytes[](2);
        (items[0], items[1]) = (first, second);
    }

    function _letters(uint256 count) internal pure returns (string memory) {
        return string(Program.repeat("a", count));
    }

    function _error(bytes4 selector) internal pure returns (bytes memory) {
        return abi.encodePacked(selector);
    }

    function _error(bytes4 selector, uint256 first) internal pure returns (bytes memory) {
        return abi.encodeWithSelector(selector, first);
    }

    function _error(bytes4 selector, address first) internal pure returns (bytes memory) {
        return abi.encodeWithSelector(selector, first);
    }

    function _error(bytes4 selector, uint256 first, uint256 second)
        internal
        pure
        returns (bytes memory)
    {
        return abi.encodeWithSelector(selector, first, second);
    }

    function _error(bytes4 selector, uint256 first, address second)
        internal
        pure
        returns (bytes memory)
    {
        return abi.encodeWithSelector(selector, first, second);
    }
}
