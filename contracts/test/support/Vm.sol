// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// The cheatcodes of forge that these tests use.
interface Vm {
    struct Gas {
        uint64 limit;
        uint64 used;
        uint64 memoryUsed;
        int64 refunded;
        uint64 remaining;
    }

    struct Log {
        bytes32[] topics;
        bytes data;
        address emitter;
    }

    struct DirEntry {
        string errorMessage;
        string path;
        uint64 depth;
        bool isDir;
        bool isSymlink;
    }

    function prank(address sender) external;
    function warp(uint256 time) external;
    function chainId(uint256 id) external;
    function etch(address account, bytes calldata code) external;
    function getNonce(address account) external view returns (uint64);
    function computeCreateAddress(address creator, uint256 nonce) external pure returns (address);
    function snapshotState() external returns (uint256);
    function revertToState(uint256 snapshot) external returns (bool);
    function getCode(string calldata artifact) external view returns (bytes memory);
    function readFile(string calldata path) external view returns (string memory);
    function readDir(string calldata path) external view returns (DirEntry[] memory);
    function contains(string calldata text, string calldata part) external pure returns (bool);
    function parseJsonKeys(string calldata json, string calldata key)
        external
        pure
        returns (string[] memory);
    function parseJson(string calldata json, string calldata key)
        external
        pure
        returns (bytes memory);
    function split(string calldata text, string calldata separator)
        external
        pure
        returns (string[] memory);
    function toString(uint256 value) external pure returns (string memory);
    function addr(uint256 secret) external pure returns (address);
    function sign(uint256 secret, bytes32 digest) external pure returns (uint8, bytes32, bytes32);
    function lastCallGas() external view returns (Gas memory);
    function recordLogs() external;
    function getRecordedLogs() external returns (Log[] memory);
    function expectEmit(address emitter) external;
    function expectCall(address callee, bytes calldata start, uint64 count) external;
    function expectRevert(bytes calldata reason) external;
    function assertTrue(bool holds) external pure;
    function assertTrue(bool holds, string calldata claim) external pure;
    function assertFalse(bool holds) external pure;
    function assertEq(uint256 found, uint256 expected) external pure;
    function assertEq(uint256 found, uint256 expected, string calldata claim) external pure;
    function assertEq(address found, address expected) external pure;
    function assertEq(bytes calldata found, bytes calldata expected) external pure;
    function assertEq(bytes calldata found, bytes calldata expected, string calldata claim)
        external
        pure;
    function assertLe(uint256 found, uint256 most) external pure;
    function assertGe(uint256 found, uint256 least, string calldata claim) external pure;
}

Vm constant vm = Vm(address(uint160(uint256(keccak256("hevm cheat code")))));
