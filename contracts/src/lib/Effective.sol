// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Attributes} from "../Attributes.sol";
import {Atoms} from "./Atoms.sol";
import {CodeStore} from "./CodeStore.sol";
import {Hierarchy} from "./Hierarchy.sol";
import {Records} from "./Records.sol";

/// The one step between a person's committed record and {Evaluator}: attributes that have ended
/// are dropped, and implied values are added. A set gains them as members. A text keeps its atom,
/// which is then followed by the set of itself and all that it implies.
///
/// Every record given here must have been authenticated. `ranked` is {Attributes.rankedHint}.
library Effective {
    /// False if the record is sure to be its own effective record, at any time.
    // slither-disable-next-line incorrect-shift (it does shift the constant)
    function mayDiffer(bytes calldata record, uint256 ranked) internal pure returns (bool differs) {
        differs = Records.hasEndings(record);
        assembly ("memory-safe") {
            if mul(ranked, iszero(differs)) {
                let cursor := record.offset
                // Past the organization, whose ID may be a long text, and then the person's.
                let head := calldataload(cursor)
                let size := byte(0, head)
                if eq(size, 0xff) { size := add(and(shr(232, head), 0xffff), 2) }
                cursor := add(add(cursor, size), 1)
                head := calldataload(cursor)
                size := byte(0, head)
                if eq(size, 0xff) { size := add(and(shr(232, head), 0xffff), 2) }
                let end := add(record.offset, record.length)
                let held := 0
                for { cursor := add(add(cursor, size), 1) } lt(cursor, end) {} {
                    head := calldataload(cursor)
                    held := or(held, shl(and(byte(0, head), 31), 1))
                    cursor := add(add(cursor, 3), and(shr(232, head), 0xffff))
                }
                differs := gt(and(held, ranked), 0)
            }
        }
    }

    function recordAt(Attributes attributes, bytes calldata record, uint256 ranked, uint256 time)
        internal
        view
        returns (bytes memory effective)
    {
        if (!mayDiffer(record, ranked)) return record;
        (uint256 ended,) = endings(record, time);
        (uint256 first, uint256 cursor, uint256 end) = Records.openCommitted(record);
        effective = Atoms.slice(first, cursor);
        while (cursor < end) {
            (uint256 number, uint256 start, uint256 stop) = Records.entryAt(cursor);
            if (ended >> number & 1 == 0) {
                bytes memory value = ranked >> (number & 31) & 1 == 0
                    ? Atoms.slice(start, stop)
                    : _widened(attributes, number, start, stop);
                effective = abi.encodePacked(effective, uint8(number), uint16(value.length), value);
            }
            cursor = stop;
        }
    }

    /// @return ended a bit for each attribute whose last day is over at `time`
    /// @return next the earliest last day still to come, or 0. One after 2149 is given as that
    /// year, so that it fits a token; this only has the token judged sooner than it need be.
    function endings(bytes calldata record, uint256 time)
        internal
        pure
        returns (uint256 ended, uint16 next)
    {
        if (!Records.hasEndings(record)) return (0, 0);
        for (uint256 i; i < uint8(record[1]); ++i) {
            uint32 ending = uint32(bytes4(record[2 + 4 * i:]));
            uint256 lastDay = uint24(ending);
            if (time / 1 days > lastDay) {
                ended |= 1 << (ending >> 24);
            } else if (next == 0 || lastDay < next) {
                next = lastDay > type(uint16).max ? type(uint16).max : uint16(lastDay);
            }
        }
    }

    function _widened(Attributes attributes, uint256 number, uint256 start, uint256 end)
        private
        view
        returns (bytes memory value)
    {
        value = Atoms.slice(start, end);
        (address code, uint8 valueType) = attributes.hierarchyOf(uint8(number));
        if (code == address(0)) return value;
        // slither-disable-next-line unused-return (only part of the tuple is needed)
        (uint256 hierarchy,) = CodeStore.read(code);
        bytes memory set = Hierarchy.widen(hierarchy, start, end);
        if (set.length == value.length) return value;
        return valueType == Atoms.TEXT ? bytes.concat(value, set) : set;
    }
}
