// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Atoms} from "./Atoms.sol";

/// The format of what a manager asserts, in {Atoms}.
///
///     person   = text(organization's ID) text(ID) entry*
///     resource = text(ID) entry*
///     entry    = attribute, two length bytes, its atom or set      in ascending order of attribute
library Records {
    /// Attributes below this number describe people; the others describe resources.
    uint256 internal constant FIRST_RESOURCE_ATTRIBUTE = 128;

    /// Reads the entry at `cursor`: its attribute, and the span of its value.
    function entryAt(uint256 cursor)
        internal
        pure
        returns (uint256 attribute, uint256 start, uint256 end)
    {
        assembly ("memory-safe") {
            let head := mload(cursor)
            attribute := byte(0, head)
            start := add(cursor, 3)
            end := add(start, and(shr(232, head), 0xffff))
        }
    }

    /// Opens a checked person's record.
    function openPerson(bytes memory record)
        internal
        pure
        returns (uint256 org, uint256 id, uint256 entries, uint256 end)
    {
        (entries, end) = Atoms.bounds(record);
        (org, entries) = Atoms.read(entries);
        (id, entries) = Atoms.read(entries);
    }

    /// Opens a checked resource's record. An empty one is the service itself, whose ID reads as 0.
    function openResource(bytes memory record)
        internal
        pure
        returns (uint256 id, uint256 entries, uint256 end)
    {
        (entries, end) = Atoms.bounds(record);
        if (entries != end) (id, entries) = Atoms.read(entries);
    }
}
