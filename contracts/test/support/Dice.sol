// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// A stream of choices drawn from one fuzzed seed.
library Dice {
    struct Cup {
        uint256 seed;
    }

    function roll(Cup memory cup, uint256 sides) internal pure returns (uint256) {
        cup.seed = uint256(keccak256(abi.encode(cup.seed)));
        return cup.seed % sides;
    }

    function oneIn(Cup memory cup, uint256 sides) internal pure returns (bool) {
        return roll(cup, sides) == 0;
    }
}
