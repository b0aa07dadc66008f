// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// A list of requests to judge, eight bytes each: the place of a person (2) and of a resource (2)
/// in lists that go with it, and an action (4).
library Cases {
    /// `index` must be below `cases.length / 8`.
    function entryAt(bytes calldata cases, uint256 index) internal pure returns (uint256 entry) {
        assembly ("memory-safe") {
            entry := shr(192, calldataload(add(cases.offset, shl(3, index))))
        }
    }

    function person(uint256 entry) internal pure returns (uint256) {
        return entry >> 48;
    }

    function resource(uint256 entry) internal pure returns (uint256) {
        return uint16(entry >> 32);
    }

    function action(uint256 entry) internal pure returns (bytes4) {
        return bytes4(uint32(entry));
    }
}
