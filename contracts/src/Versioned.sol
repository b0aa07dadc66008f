// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// What all the contracts share: a version, and an event that leads to their creation.
abstract contract Versioned {
    /// Lets a newcomer find the creating transaction and compare it with the published code.
    event Deployed(address indexed by);

    /// A text is empty or longer than its limit.
    error BadLength(uint256 length, uint256 most);

    constructor() {
        emit Deployed(msg.sender);
    }

    function version() external pure returns (uint256) {
        return 1;
    }

    function _requireText(string calldata text, uint256 most) internal pure {
        if (bytes(text).length == 0) revert BadLength(0, most);
        _requireAtMost(bytes(text).length, most);
    }

    function _requireAtMost(uint256 length, uint256 most) internal pure {
        if (length > most) revert BadLength(length, most);
    }
}
