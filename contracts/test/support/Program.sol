// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Atoms} from "../../src/lib/Atoms.sol";
import {Ops} from "../../src/lib/Ops.sol";
import {Encode} from "./Encode.sol";

/// Builds programs, their rules and their nodes.
library Program {
    function of_(bytes memory rules) internal pure returns (bytes memory) {
        return op(Ops.FORMAT, rules);
    }

    /// The program that permits any action when `condition` holds.
    function when(bytes memory condition) internal pure returns (bytes memory) {
        return of_(permit(condition));
    }

    function permit(bytes memory condition) internal pure returns (bytes memory) {
        return rule(Ops.PERMIT, "", condition);
    }

    function forbid(bytes memory condition) internal pure returns (bytes memory) {
        return rule(Ops.FORBID, "", condition);
    }

    function rule(uint256 effect, bytes memory actions, bytes memory condition)
        internal
        pure
        returns (bytes memory)
    {
        return abi.encodePacked(
            uint8(effect), uint8(actions.length / 4), actions, Encode.span(condition)
        );
    }

    function op(uint256 code) internal pure returns (bytes memory) {
        return abi.encodePacked(uint8(code));
    }

    function op(uint256 code, bytes memory operand) internal pure returns (bytes memory) {
        return abi.encodePacked(uint8(code), operand);
    }

    function op(uint256 code, bytes memory left, bytes memory right)
        internal
        pure
        returns (bytes memory)
    {
        return abi.encodePacked(uint8(code), left, right);
    }

    function has(uint8 attribute) internal pure returns (bytes memory) {
        return op(Ops.HAS, op(attribute));
    }

    function value(uint8 attribute) internal pure returns (bytes memory) {
        return op(Ops.VALUE, op(attribute));
    }

    function members(uint8 attribute) internal pure returns (bytes memory) {
        return op(Ops.MEMBERS, op(attribute));
    }

    function literal(uint256 valueType, bytes memory atom) internal pure returns (bytes memory) {
        return op(Ops.CONSTANT, op(valueType), atom);
    }

    function text(string memory content) internal pure returns (bytes memory) {
        return literal(Atoms.TEXT, Encode.text(content));
    }

    function number(uint256 valueType, int256 content) internal pure returns (bytes memory) {
        return literal(valueType, Encode.number(content));
    }

    function boolean(bool content) internal pure returns (bytes memory) {
        return literal(Atoms.BOOLEAN, Encode.boolean(content));
    }

    function literals(uint256 memberType, bytes memory atoms) internal pure returns (bytes memory) {
        return op(Ops.CONSTANT_SET, op(memberType), Encode.span(atoms));
    }

    function set(uint256 count, bytes memory nodes) internal pure returns (bytes memory) {
        return op(Ops.SET, op(count), nodes);
    }

    function all(bytes memory nodes) internal pure returns (bytes memory) {
        return op(Ops.ALL, Encode.span(nodes));
    }

    function any(bytes memory nodes) internal pure returns (bytes memory) {
        return op(Ops.ANY, Encode.span(nodes));
    }

    function branch(bytes memory condition, bytes memory then, bytes memory otherwise)
        internal
        pure
        returns (bytes memory)
    {
        return op(Ops.IF, condition, bytes.concat(Encode.span(then), Encode.span(otherwise)));
    }

    function not(bytes memory node) internal pure returns (bytes memory) {
        return op(Ops.NOT, node);
    }

    function equal(bytes memory left, bytes memory right) internal pure returns (bytes memory) {
        return op(Ops.EQUAL, left, right);
    }

    /// `has attribute && attribute == content`
    function holds(uint8 attribute, string memory content) internal pure returns (bytes memory) {
        return all(bytes.concat(has(attribute), equal(value(attribute), text(content))));
    }

    /// `context.now < time`
    function before(uint256 time) internal pure returns (bytes memory) {
        return op(Ops.LESS, op(Ops.NOW), number(Atoms.DATETIME, int256(time * 1000)));
    }

    function endorsedBy(int256 least) internal pure returns (bytes memory) {
        return op(Ops.LESS_OR_EQUAL, number(Atoms.INTEGER, least), op(Ops.ENDORSEMENTS));
    }

    function repeat(bytes memory piece, uint256 times) internal pure returns (bytes memory whole) {
        for (; times != 0; times >>= 1) {
            if (times & 1 != 0) whole = bytes.concat(whole, piece);
            if (times > 1) piece = bytes.concat(piece, piece);
        }
    }
}
