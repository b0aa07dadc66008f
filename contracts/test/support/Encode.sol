// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// Builds atoms and records. It shares no code with the contracts, so that it can disagree.
library Encode {
    function text(string memory value) internal pure returns (bytes memory) {
        uint256 size = bytes(value).length;
        if (size <= 30) return abi.encodePacked(uint8(size), value);
        return abi.encodePacked(hex"ff", uint16(size), value);
    }

    function number(int256 value) internal pure returns (bytes memory) {
        return abi.encodePacked(hex"08", uint64(uint256(value + 2 ** 63)));
    }

    function boolean(bool value) internal pure returns (bytes memory) {
        return abi.encodePacked(hex"01", value);
    }

    function span(bytes memory content) internal pure returns (bytes memory) {
        return abi.encodePacked(uint16(content.length), content);
    }

    function entry(uint8 attribute, bytes memory value) internal pure returns (bytes memory) {
        return abi.encodePacked(attribute, span(value));
    }

    function textEntry(uint8 attribute, string memory value) internal pure returns (bytes memory) {
        return entry(attribute, text(value));
    }

    function person(string memory org, string memory id, bytes memory entries)
        internal
        pure
        returns (bytes memory)
    {
        return bytes.concat(text(org), text(id), entries);
    }

    function ending(uint8 attribute, uint24 lastDay) internal pure returns (bytes memory) {
        return abi.encodePacked(attribute, lastDay);
    }

    function dated(bytes memory endings, bytes memory record) internal pure returns (bytes memory) {
        return abi.encodePacked(hex"fe", uint8(endings.length / 4), endings, record);
    }

    function resource(string memory id, bytes memory entries) internal pure returns (bytes memory) {
        return bytes.concat(text(id), entries);
    }

    /// The word by which a text is compared and sorted.
    function word(string memory value) internal pure returns (bytes32) {
        return bytes32(bytes(value).length <= 30 ? text(value) : digest(bytes(value)));
    }

    function digest(bytes memory data) internal pure returns (bytes memory) {
        return abi.encodePacked(hex"1f", bytes31(keccak256(data)));
    }

    function principal(string memory org, string memory id) internal pure returns (bytes memory) {
        return digest(abi.encode(word(org), word(id)));
    }

    /// The set of `members`, which may come in any order and repeat.
    function texts(string[] memory members) internal pure returns (bytes memory set) {
        uint256 least;
        while (true) {
            uint256 best = members.length;
            uint256 bestWord = type(uint256).max;
            for (uint256 i; i < members.length; ++i) {
                uint256 candidate = uint256(word(members[i]));
                if (candidate >= least && candidate < bestWord) (best, bestWord) = (i, candidate);
            }
            if (best == members.length) break;
            set = bytes.concat(set, text(members[best]));
            least = bestWord + 1;
        }
    }

    function texts(string memory first, string memory second) internal pure returns (bytes memory) {
        string[] memory members = new string[](2);
        (members[0], members[1]) = (first, second);
        return texts(members);
    }
}
