// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ICharter} from "./Peers.sol";
import {Versioned} from "./Versioned.sol";

/// A contract whose rules change only by a proposal that its Charter applies.
abstract contract Governed is Versioned {
    ICharter public immutable charter;

    error NotCharter(address account);
    /// The change was proposed against a version that has since been replaced.
    error Superseded(uint256 proposedAgainst, uint256 current);

    constructor(ICharter charter_) {
        charter = charter_;
    }

    modifier onlyCharter() {
        if (msg.sender != address(charter)) revert NotCharter(msg.sender);
        _;
    }

    function _requireCurrent(uint256 proposedAgainst, uint256 current) internal pure {
        if (proposedAgainst != current) revert Superseded(proposedAgainst, current);
    }
}
