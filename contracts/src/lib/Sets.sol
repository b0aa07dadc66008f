// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Atoms} from "./Atoms.sol";

/// Operations on sets of {Atoms} where they lie in memory. A set is one word: start and end.
/// Members are in ascending order, so each operation is a single pass.
library Sets {
    function pack(uint256 start, uint256 end) internal pure returns (uint256) {
        return start << 128 | end;
    }

    function unpack(uint256 set) internal pure returns (uint256 start, uint256 end) {
        return (set >> 128, uint128(set));
    }

    /// The set whose two length bytes are at `cursor`, and where it ends.
    function spannedAt(uint256 cursor) internal pure returns (uint256 set, uint256 end) {
        (cursor, end) = Atoms.spanAt(cursor);
        set = pack(cursor, end);
    }

    function isEmpty(uint256 set) internal pure returns (bool) {
        return set >> 128 == uint128(set);
    }

    function contains(uint256 set, uint256 wanted) internal pure returns (bool found) {
        (uint256 cursor, uint256 end) = unpack(set);
        (found,) = seek(cursor, end, wanted);
    }

    /// Whether some member of `others` is in `set` (`present`), or some member is not.
    function hasMember(uint256 others, uint256 set, bool present) internal pure returns (bool) {
        (uint256 cursor, uint256 end) = unpack(set);
        (uint256 other, uint256 othersEnd) = unpack(others);
        while (other < othersEnd) {
            uint256 wanted;
            bool found;
            (wanted, other) = Atoms.read(other);
            (found, cursor) = seek(cursor, end, wanted);
            if (found == present) return true;
        }
        return false;
    }

    /// Makes a set of `words`, in any order and with repeats. Overwrites `words`.
    function build(uint256[] memory words) internal pure returns (uint256) {
        for (uint256 i = 1; i < words.length; ++i) {
            for (uint256 j = i; j > 0 && words[j - 1] > words[j]; --j) {
                (words[j - 1], words[j]) = (words[j], words[j - 1]);
            }
        }
        // slither-disable-next-line unused-return (only part of the tuple is needed)
        (uint256 start,) = Atoms.bounds(new bytes(words.length * 32));
        uint256 end = start;
        for (uint256 i; i < words.length; ++i) {
            uint256 word = words[i];
            if (i > 0 && word == words[i - 1]) continue;
            assembly ("memory-safe") {
                mstore(end, word)
                end := add(end, add(byte(0, word), 1))
            }
        }
        return pack(start, end);
    }

    /// Moves to the first member that is not below `wanted`.
    function seek(uint256 cursor, uint256 end, uint256 wanted)
        internal
        pure
        returns (bool found, uint256 stop)
    {
        while (cursor < end) {
            (uint256 member, uint256 next) = Atoms.read(cursor);
            if (member >= wanted) return (member == wanted, cursor);
            cursor = next;
        }
        return (false, end);
    }
}
