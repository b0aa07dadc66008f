// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Atoms} from "./Atoms.sol";
import {Sets} from "./Sets.sol";

// slither-disable-start unused-return (only part of each tuple is needed)

/// Which values of a text or set attribute imply which others.
///
///     hierarchy = span(set of every value named) mask*        a mask for each value, in order
///     mask      = eight bytes; bit n is set if the value directly implies the nth
///
/// A cycle is harmless: its values imply one another. A bit past the last value means nothing.
library Hierarchy {
    uint256 internal constant MAX_VALUES = 64;
    uint256 internal constant MAX_SIZE = 4096;

    /// Reverts with {Atoms.Malformed} unless `hierarchy` is well formed.
    function check(bytes memory hierarchy) internal pure {
        (uint256 cursor, uint256 end) = Atoms.bounds(hierarchy);
        uint256 masks;
        (cursor, masks) = Atoms.spanAt(cursor);
        // Equivalent mutant: `masks > end` only refuses sooner than the count of masks.
        if (masks > end || hierarchy.length > MAX_SIZE) revert Atoms.Malformed();
        Atoms.checkSet(cursor, masks, Atoms.TEXT);
        unchecked {
            uint256 count;
            for (; cursor < masks; ++count) {
                (, cursor) = Atoms.read(cursor);
            }
            if (count > MAX_VALUES || end - masks != 8 * count) revert Atoms.Malformed();
        }
    }

    /// The set between `held` and `end`, with all that its members imply, however indirectly.
    /// `hierarchy` is the address of a checked one.
    function widen(uint256 hierarchy, uint256 held, uint256 end)
        internal
        pure
        returns (bytes memory set)
    {
        unchecked {
            (uint256 named, uint256 masks) = Atoms.spanAt(hierarchy);
            uint256 reached = _reach(masks, _find(named, masks, held, end));
            set = new bytes(end - held + masks - named);
            (uint256 start,) = Atoms.bounds(set);
            uint256 out = start;
            for (; named < masks && reached != 0; reached >>= 1) {
                (uint256 word, uint256 next) = Atoms.read(named);
                if (reached & 1 != 0) {
                    (bool present, uint256 stop) = Sets.seek(held, end, word);
                    out = _copy(out, held, stop);
                    held = stop;
                    if (!present) out = _copy(out, named, next);
                }
                named = next;
            }
            out = _copy(out, held, end);
            assembly ("memory-safe") {
                mstore(set, sub(out, start))
            }
        }
    }

    /// A bit for each named value that is held and, above those, one for each named value.
    function _find(uint256 named, uint256 masks, uint256 held, uint256 end)
        private
        pure
        returns (uint256 found)
    {
        for (uint256 bit = 1; named < masks; bit <<= 1) {
            uint256 word;
            bool present;
            (word, named) = Atoms.read(named);
            (present, held) = Sets.seek(held, end, word);
            found |= (present ? bit : 0) | bit << MAX_VALUES;
        }
    }

    /// Follows the masks from what {_find} found. Each value is followed once.
    function _reach(uint256 masks, uint256 found) private pure returns (uint256 reached) {
        unchecked {
            uint256 all = found >> MAX_VALUES;
            for (uint256 fresh = found & all; fresh != 0; fresh &= all & ~reached) {
                reached |= fresh;
                uint256 pending = fresh;
                for (
                    uint256 mask = masks; pending != 0; (mask, pending) = (mask + 8, pending >> 1)) {
                    if (pending & 1 == 0) continue;
                    assembly ("memory-safe") {
                        fresh := or(fresh, shr(192, mload(mask)))
                    }
                }
            }
        }
    }

    function _copy(uint256 to, uint256 start, uint256 end) private pure returns (uint256 next) {
        assembly ("memory-safe") {
            mcopy(to, start, sub(end, start))
            next := add(to, sub(end, start))
        }
    }
}
// slither-disable-end unused-return
