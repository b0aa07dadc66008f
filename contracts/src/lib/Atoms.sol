// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// The encoding of single values, shared by records and programs.
///
/// An atom is a length byte (0 to 31) and that many bytes. Read into a word, left-aligned with its
/// length, it can be compared with one instruction.
/// - A boolean is one byte, 0 or 1.
/// - A number is eight bytes, the value plus 2^63, so that words sort as the numbers do.
/// - A text of up to 30 bytes is itself. A longer one is written 0xff, two length bytes and the
///   text, and reads as a digest.
/// - A digest is length 31 and the first 31 bytes of a hash. Records hold none, so that whatever a
///   manager asserts can be read by everyone.
///
/// A set is its members' atoms in strictly ascending order of their words.
///
/// Cursors are addresses in memory. Only the `checked` readers may be given unchecked bytes.
library Atoms {
    uint256 internal constant BOOLEAN = 1;
    uint256 internal constant INTEGER = 2;
    uint256 internal constant DECIMAL = 3;
    uint256 internal constant DATETIME = 4;
    uint256 internal constant TEXT = 5;
    uint256 internal constant DURATION = 6;
    uint256 internal constant PERSON = 7;
    uint256 internal constant RESOURCE = 8;
    uint256 internal constant ACTION = 9;
    /// Added to a type for a set of it.
    uint256 internal constant SET_OF = 0x80;
    /// Added to an attribute's type when records hold a seal in place of its value: thirty bytes,
    /// written as a text, that commit to the value and a random salt.
    uint256 internal constant SEALED = 0x40;

    uint256 internal constant FALSE = 0x0100 << 240;
    uint256 internal constant TRUE = 0x0101 << 240;
    int256 internal constant DAY_MS = 86_400_000;
    uint256 internal constant MAX_SHORT = 30;
    uint256 private constant DIGEST = 31;
    uint256 private constant LONG = 0xff;

    /// Bytes that are not a well-formed record or program.
    error Malformed();

    function bounds(bytes memory data) internal pure returns (uint256 start, uint256 end) {
        assembly ("memory-safe") {
            start := add(data, 32)
            end := add(start, mload(data))
        }
    }

    function slice(uint256 start, uint256 end) internal pure returns (bytes memory part) {
        part = new bytes(end - start);
        assembly ("memory-safe") {
            mcopy(add(part, 32), start, sub(end, start))
        }
    }

    function byteAt(uint256 cursor) internal pure returns (uint256 value) {
        assembly ("memory-safe") {
            value := byte(0, mload(cursor))
        }
    }

    /// Reads a two-byte length and returns the span that follows it.
    function spanAt(uint256 cursor) internal pure returns (uint256 start, uint256 end) {
        assembly ("memory-safe") {
            start := add(cursor, 2)
            end := add(start, shr(240, mload(cursor)))
        }
    }

    function read(uint256 cursor) internal pure returns (uint256 word, uint256 next) {
        assembly ("memory-safe") {
            word := mload(cursor)
            let size := add(byte(0, word), 1)
            next := add(cursor, size)
            word := and(word, not(shr(shl(3, size), not(0))))
            if gt(size, 32) {
                size := and(shr(232, word), 0xffff)
                word := or(shl(248, DIGEST), shr(8, keccak256(add(cursor, 3), size)))
                next := add(add(cursor, 3), size)
            }
        }
    }

    /// Reads an atom that must be the one spelling of a value of `valueType`, and end by `end`.
    function checkedRead(uint256 cursor, uint256 end, uint256 valueType)
        internal
        pure
        returns (uint256 word, uint256 next)
    {
        // Equivalent mutant: `cursor >= end` only refuses sooner than `next > end`.
        if (cursor >= end) revert Malformed();
        uint256 size = byteAt(cursor);
        bool fits;
        if (valueType == TEXT || valueType == RESOURCE) {
            fits = size <= MAX_SHORT;
            if (size == LONG) {
                (uint256 start, uint256 stop) = spanAt(cursor + 1);
                // Equivalent mutant: `stop <= end` only refuses sooner than `next > end`.
                fits = stop <= end && stop - start > MAX_SHORT;
            }
        } else if (valueType == BOOLEAN) {
            fits = size == 1 && byteAt(cursor + 1) <= 1;
        } else if (valueType == PERSON) {
            fits = size == DIGEST;
        } else if (valueType == ACTION) {
            fits = size == 4;
        } else {
            fits = size == 8 && isNumber(valueType);
        }
        if (!fits) revert Malformed();
        (word, next) = read(cursor);
        if (next > end) revert Malformed();
    }

    /// Whether the span is exactly one short text: the commonest value, and quick to tell.
    function isShortText(uint256 start, uint256 end) internal pure returns (bool fits) {
        assembly ("memory-safe") {
            let size := byte(0, mload(start))
            fits := and(lt(size, DIGEST), eq(end, add(add(start, size), 1)))
        }
    }

    /// Requires the span to be a set of `memberType`.
    function checkSet(uint256 cursor, uint256 end, uint256 memberType) internal pure {
        // The empty text reads as zero, so the first member has no lower bound.
        uint256 least;
        while (cursor < end) {
            uint256 word;
            (word, cursor) = checkedRead(cursor, end, memberType);
            if (word < least) revert Malformed();
            least = word + 1;
        }
    }

    function isNumber(uint256 valueType) internal pure returns (bool) {
        return valueType == DURATION || (valueType >= INTEGER && valueType <= DATETIME);
    }

    function toNumber(uint256 word) internal pure returns (int256) {
        unchecked {
            return int256(uint256(uint64(word >> 184))) - 2 ** 63;
        }
    }

    /// `value` must fit 64 bits.
    function fromNumber(int256 value) internal pure returns (uint256) {
        unchecked {
            return 8 << 248 | uint256(value + 2 ** 63) << 184;
        }
    }

    function fromAction(bytes4 action) internal pure returns (uint256) {
        return 4 << 248 | uint256(bytes32(action)) >> 8;
    }

    function fromPerson(uint256 org, uint256 id) internal pure returns (uint256 word) {
        assembly ("memory-safe") {
            mstore(0, org)
            mstore(32, id)
            word := or(shl(248, DIGEST), shr(8, keccak256(0, 64)))
        }
    }

    /// Whether `text` is 1 to `most` ASCII letters, digits, dots, dashes and underscores. Names
    /// that others must type or rely on are held to this, so that none can pass for another.
    function isIdentifier(string calldata text, uint256 most) internal pure returns (bool) {
        bytes calldata raw = bytes(text);
        if (raw.length == 0 || raw.length > most) return false;
        for (uint256 i; i < raw.length; ++i) {
            bytes1 c = raw[i];
            bool plain = (c >= "a" && c <= "z") || (c >= "A" && c <= "Z") || (c >= "0" && c <= "9")
                || c == "." || c == "-" || c == "_";
            if (!plain) return false;
        }
        return true;
    }
}
