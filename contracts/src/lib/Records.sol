// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Atoms} from "./Atoms.sol";

// slither-disable-start unused-return (only part of each tuple is needed)

/// The format of what a manager asserts, in {Atoms}.
///
///     person   = endings? text(organization's ID) text(ID) entry*
///     resource = text(ID) entry*
///     entry    = attribute, two length bytes, its atom or set      in ascending order of attribute
///     endings  = 0xfe, a count, and for each an attribute and its last day in three bytes
///
/// Days are counted from 1970, in UTC. Of several for one attribute the earliest holds, and one for
/// an attribute that the record lacks means nothing. No text starts with 0xfe.
library Records {
    /// Attributes below this number describe people; the others describe resources.
    uint256 internal constant FIRST_RESOURCE_ATTRIBUTE = 128;
    uint256 private constant ENDINGS = 0xfe;

    /// `record` must not be empty.
    function hasEndings(bytes calldata record) internal pure returns (bool has) {
        assembly ("memory-safe") {
            has := eq(byte(0, calldataload(record.offset)), ENDINGS)
        }
    }

    /// Where the rest of the person's record at `cursor` starts. Unchecked, it may be past the end.
    function skipEndings(uint256 cursor) internal pure returns (uint256 next) {
        assembly ("memory-safe") {
            next := cursor
            let head := mload(cursor)
            if eq(byte(0, head), ENDINGS) {
                next := add(add(cursor, 2), shl(2, byte(1, head)))
            }
        }
    }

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

    /// Opens a checked person's record as it was committed: where its IDs and its entries start.
    function openCommitted(bytes memory record)
        internal
        pure
        returns (uint256 ids, uint256 entries, uint256 end)
    {
        (ids, end) = Atoms.bounds(record);
        ids = skipEndings(ids);
        (, entries) = Atoms.read(ids);
        (, entries) = Atoms.read(entries);
    }

    /// Opens a person's {Effective} record, which has no endings.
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
// slither-disable-end unused-return
