// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Atoms} from "./Atoms.sol";

/// The format of an approval procedure: an automaton whose events are approvals.
///
///     procedure = time limit (4), count, move{count}, program
///     move      = from, to, event (4)
///
/// It starts in state 0, and a state that no move leaves is final. Every move leads to a higher
/// state, so a procedure ends. An event is the first four bytes of the hash of its name. The
/// program has a rule for each move, in order, whose condition says who may make that move.
library Procedures {
    uint256 internal constant MAX_MOVES = 32;
    uint256 internal constant MAX_TIME_LIMIT = 366 days;
    uint256 private constant MAX_SIZE = 8000;
    uint256 private constant HEADER = 5;
    uint256 private constant MOVE = 6;

    /// Checks all but the program, which it returns.
    function check(bytes calldata procedure) internal pure returns (bytes calldata) {
        if (procedure.length < HEADER || procedure.length > MAX_SIZE) revert Atoms.Malformed();
        uint256 limit = uint32(bytes4(procedure));
        uint256 count = uint8(procedure[4]);
        uint256 end = HEADER + MOVE * count;
        // With no move out of the first state, a request would be approved as it was made.
        bool fit = limit != 0 && limit <= MAX_TIME_LIMIT && count != 0 && count <= MAX_MOVES
            && end < procedure.length && procedure[HEADER] == 0;
        for (uint256 place = HEADER; fit && place < end; place += MOVE) {
            fit =
                procedure[place] < procedure[place + 1] && uint8(procedure[place + 1]) <= MAX_MOVES;
        }
        if (!fit) revert Atoms.Malformed();
        return procedure[end:];
    }

    // These take a checked procedure.

    function timeLimit(bytes memory procedure) internal pure returns (uint32) {
        return uint32(bytes4(procedure));
    }

    function isFinal(bytes memory procedure, uint8 state) internal pure returns (bool) {
        for (uint256 i; i < uint8(procedure[4]); ++i) {
            if (uint8(procedure[HEADER + MOVE * i]) == state) return false;
        }
        return true;
    }

    /// The first move that `event_` makes from `state`: a bit for its rule, or 0, and its end.
    function find(bytes memory procedure, uint8 state, bytes4 event_)
        internal
        pure
        returns (uint256 rule, uint8 to)
    {
        for (uint256 i; i < uint8(procedure[4]); ++i) {
            bytes32 move;
            assembly ("memory-safe") {
                move := mload(add(add(procedure, add(32, HEADER)), mul(MOVE, i)))
            }
            if (uint8(move[0]) == state && bytes4(move << 16) == event_) {
                return (1 << i, uint8(move[1]));
            }
        }
    }

    function program(bytes memory procedure) internal pure returns (bytes memory) {
        (uint256 start, uint256 end) = Atoms.bounds(procedure);
        return Atoms.slice(start + HEADER + MOVE * uint8(procedure[4]), end);
    }
}
