// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Atoms} from "./Atoms.sol";
import {Ops} from "./Ops.sol";

/// The format of an approval procedure: an automaton whose events are approvals.
///
///     procedure = time limit (4), count, move{count}, program
///     move      = from, to, event (4)
///
/// It starts in state 0, and a state that no move leaves is final. Every move leads to a higher
/// state, so a procedure ends. An event is the first four bytes of the hash of its name. The
/// program has a permit for each move, in order, whose condition says who may make that move.
library Procedures {
    uint256 internal constant MAX_MOVES = 32;
    /// The most moves that may follow one another, which is all the approvers a request can note.
    uint256 internal constant MAX_ROUTE = 8;
    uint256 internal constant MAX_TIME_LIMIT = 366 days;
    uint256 private constant MAX_SIZE = 8000;
    uint256 private constant HEADER = 5;
    uint256 private constant MOVE = 6;

    /// Checks all but the program's nodes and actions, and returns the program.
    function check(bytes calldata procedure) internal pure returns (bytes calldata) {
        if (procedure.length < HEADER || procedure.length > MAX_SIZE) revert Atoms.Malformed();
        uint256 limit = uint32(bytes4(procedure));
        uint256 count = uint8(procedure[4]);
        uint256 end = HEADER + MOVE * count;
        // With no move out of the first state, a request would be approved as it was made.
        // Equivalent mutant: `count != 0`, since no program starts with state 0.
        bool fit = limit != 0 && limit <= MAX_TIME_LIMIT && count != 0 && count <= MAX_MOVES
            && end < procedure.length && procedure[HEADER] == 0;
        for (uint256 place = HEADER; fit && place < end; place += MOVE) {
            fit =
                procedure[place] < procedure[place + 1] && uint8(procedure[place + 1]) <= MAX_MOVES;
        }
        if (!fit || !_isShort(procedure[HEADER:end]) || !_hasPermits(procedure[end:], count)) {
            revert Atoms.Malformed();
        }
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

    /// Whether no route from the first state has more than {MAX_ROUTE} moves.
    function _isShort(bytes calldata moves) private pure returns (bool) {
        // A bit for each state that exactly `length` moves reach
        uint256 reached = 1;
        for (uint256 length; length <= MAX_ROUTE; ++length) {
            assembly ("memory-safe") {
                let before := reached
                reached := 0
                for { let place := 0 } lt(place, moves.length) { place := add(place, MOVE) } {
                    let move := calldataload(add(moves.offset, place))
                    reached := or(reached, shl(byte(1, move), and(shr(byte(0, move), before), 1)))
                }
            }
        }
        return reached == 0;
    }

    /// Whether the rules are `count` permits. {Approvals} reads only their conditions, so a forbid
    /// would admit those whom it names.
    function _hasPermits(bytes calldata rules, uint256 count) private pure returns (bool) {
        uint256 place = 1;
        for (; count != 0; --count) {
            uint256 head;
            assembly ("memory-safe") {
                head := shr(224, calldataload(add(rules.offset, place)))
                place := add(add(place, 4), and(head, 0xffff))
            }
            if (head >> 24 != Ops.PERMIT) return false;
        }
        return place == rules.length;
    }
}
