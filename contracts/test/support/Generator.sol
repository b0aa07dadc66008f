// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Atoms} from "../../src/lib/Atoms.sol";
import {Ops} from "../../src/lib/Ops.sol";
import {Dice} from "./Dice.sol";
import {Encode} from "./Encode.sol";
import {Program as P} from "./Program.sol";

/// Random well-typed programs and records over the attributes of {Founding}. Values come from short
/// lists of awkward ones, so that comparisons often hold.
library Generator {
    using Dice for Dice.Cup;

    function program(Dice.Cup memory dice) internal pure returns (bytes memory rules) {
        for (uint256 count = 1 + dice.roll(3); count != 0; --count) {
            bytes memory actions;
            if (dice.oneIn(5)) actions = bytes.concat(_action(dice));
            uint256 effect = dice.oneIn(4) ? Ops.FORBID : Ops.PERMIT;
            rules = bytes.concat(rules, P.rule(effect, actions, condition(dice, 3)));
        }
        return P.of_(rules);
    }

    function person(Dice.Cup memory dice) internal pure returns (bytes memory entries) {
        bytes[7] memory values = [
            Encode.text(text(dice)),
            Encode.text(text(dice)),
            Encode.number(_number(dice)),
            Encode.number(_number(dice)),
            Encode.boolean(dice.oneIn(2)),
            Encode.number((int256(dice.roll(3)) - 1) * Atoms.DAY_MS),
            Encode.texts(texts(dice))
        ];
        uint8[7] memory attributes = [0, 1, 5, 6, 7, 8, 9];
        for (uint256 i; i < values.length; ++i) {
            if (!dice.oneIn(8)) {
                entries = bytes.concat(entries, Encode.entry(attributes[i], values[i]));
            }
        }
    }

    function resource(Dice.Cup memory dice) internal pure returns (bytes memory entries) {
        if (!dice.oneIn(8)) entries = Encode.textEntry(128, text(dice));
        if (!dice.oneIn(8)) {
            entries = bytes.concat(entries, Encode.entry(129, Encode.texts(texts(dice))));
        }
    }

    function text(Dice.Cup memory dice) internal pure returns (string memory) {
        return [
            "",
            "a",
            "a\x00",
            "north",
            unicode"zoë",
            "thirty letters are still short",
            "thirty letters are still short!",
            "thirty letters are still short?"
        ][dice.roll(8)];
    }

    function texts(Dice.Cup memory dice) internal pure returns (string[] memory members) {
        members = new string[](dice.roll(6));
        for (uint256 i; i < members.length; ++i) {
            members[i] = text(dice);
        }
    }

    function condition(Dice.Cup memory dice, uint256 depth) internal pure returns (bytes memory) {
        uint256 choice = dice.roll(depth == 0 ? 4 : 14);
        if (choice == 0) return P.has([0, 1, 2, 9, 128, 129][dice.roll(6)]);
        if (choice == 1) return dice.oneIn(2) ? P.value(7) : P.boolean(dice.oneIn(2));
        if (choice == 2) return P.holds(uint8(dice.roll(2)), text(dice));
        if (choice == 3) return P.equal(_scalar(dice, Atoms.TEXT, 0), P.text(text(dice)));
        --depth;
        if (choice <= 6) {
            bytes memory operands;
            for (uint256 count = dice.roll(4); count != 0; --count) {
                operands = bytes.concat(operands, condition(dice, depth));
            }
            return dice.oneIn(2) ? P.all(operands) : P.any(operands);
        }
        if (choice == 7) return P.not(condition(dice, depth));
        if (choice == 8) {
            return P.branch(condition(dice, depth), condition(dice, depth), condition(dice, depth));
        }
        uint256 kind = dice.oneIn(2) ? Atoms.TEXT : 1 + dice.roll(9);
        if (choice == 9) return P.equal(_scalar(dice, kind, depth), _scalar(dice, kind, depth));
        if (choice == 10) {
            return P.op(Ops.CONTAINS, _set(dice, kind, depth), _scalar(dice, kind, depth));
        }
        if (choice == 11) return P.op(Ops.IS_EMPTY, _set(dice, kind, depth));
        if (choice == 12) {
            return
                P.op(
                    Ops.CONTAINS_ALL + dice.roll(3),
                    _set(dice, kind, depth),
                    _set(dice, kind, depth)
                );
        }
        kind = [Atoms.INTEGER, Atoms.DECIMAL, Atoms.DATETIME, Atoms.DURATION][dice.roll(4)];
        return P.op(Ops.LESS + dice.roll(2), _scalar(dice, kind, depth), _scalar(dice, kind, depth));
    }

    function _scalar(Dice.Cup memory dice, uint256 kind, uint256 depth)
        private
        pure
        returns (bytes memory)
    {
        if (kind == Atoms.BOOLEAN) return condition(dice, depth);
        if (depth != 0 && dice.oneIn(3)) return _computed(dice, kind, depth - 1);
        bool fixed_ = dice.oneIn(3);
        if (kind == Atoms.TEXT) {
            if (fixed_) return P.text(text(dice));
            return dice.oneIn(4) ? P.op(Ops.ORG) : P.value([0, 1, 128][dice.roll(3)]);
        }
        if (kind == Atoms.PERSON) {
            return fixed_ ? P.literal(kind, Encode.principal("north", "dee")) : P.op(Ops.PRINCIPAL);
        }
        if (kind == Atoms.RESOURCE) {
            return fixed_ ? P.literal(kind, Encode.text("atlas")) : P.op(Ops.RESOURCE);
        }
        if (kind == Atoms.ACTION) {
            return fixed_ ? P.literal(kind, bytes.concat(hex"04", _action(dice))) : P.op(Ops.ACTION);
        }
        if (fixed_ || kind == Atoms.DURATION) return P.number(kind, _number(dice));
        if (kind == Atoms.DATETIME) return dice.oneIn(2) ? P.op(Ops.NOW) : P.value(8);
        return P.value(kind == Atoms.INTEGER ? 5 : 6);
    }

    function _computed(Dice.Cup memory dice, uint256 kind, uint256 depth)
        private
        pure
        returns (bytes memory)
    {
        if (kind == Atoms.DURATION) {
            return P.op(Ops.TIME_OF_DAY, _scalar(dice, Atoms.DATETIME, depth));
        }
        if (kind == Atoms.DATETIME) {
            return
                P.op(Ops.OFFSET, _scalar(dice, kind, depth), _scalar(dice, Atoms.DURATION, depth));
        }
        return
            P.branch(condition(dice, depth), _scalar(dice, kind, depth), _scalar(dice, kind, depth));
    }

    function _set(Dice.Cup memory dice, uint256 kind, uint256 depth)
        private
        pure
        returns (bytes memory nodes)
    {
        if (depth != 0 && dice.oneIn(6)) {
            return P.branch(condition(dice, 0), _set(dice, kind, 0), _set(dice, kind, 0));
        }
        if (kind == Atoms.TEXT && !dice.oneIn(3)) {
            if (dice.oneIn(3)) return P.literals(kind, Encode.texts(texts(dice)));
            return P.members(dice.oneIn(2) ? 9 : 129);
        }
        uint256 count = 1 + dice.roll(4);
        for (uint256 i; i < count; ++i) {
            nodes = bytes.concat(nodes, _scalar(dice, kind, depth));
        }
        return P.set(count, nodes);
    }

    function _number(Dice.Cup memory dice) private pure returns (int256) {
        return [
            int256(type(int64).min), -Atoms.DAY_MS, -1, int256(0), 1, int256(type(int64).max)
        ][dice.roll(6)];
    }

    function _action(Dice.Cup memory dice) private pure returns (bytes4) {
        return bytes4(dice.oneIn(2) ? keccak256("read") : keccak256("write"));
    }
}
