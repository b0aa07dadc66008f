// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Atoms} from "../src/lib/Atoms.sol";
import {Ops} from "../src/lib/Ops.sol";
import {Encode} from "./support/Encode.sol";
import {Federation} from "./support/Federation.sol";
import {Program as P} from "./support/Program.sol";

/// Each way in which a program can be malformed.
contract VerifierTest is Federation {
    bytes private yes = P.boolean(true);
    bytes private word = P.text("a");
    bytes private one = P.number(Atoms.INTEGER, 1);
    bytes private groups = P.members(GROUPS);

    function test_theFrame() public {
        _refuseProgram("");
        _refuseProgram(bytes.concat(hex"02", P.permit(yes)));
        _refuseProgram(P.of_(P.rule(0, "", yes)));
        _refuseProgram(P.of_(P.rule(3, "", yes)));
        _refuseProgram(P.of_(hex"01ff"));
        _refuse("");
        _refuse(bytes.concat(yes, yes));
        _refuse(word);
    }

    function test_everyTruncation() public {
        bytes memory program =
            P.when(P.branch(P.holds(ROLE, _letters(31)), P.op(Ops.IS_EMPTY, P.set(1, one)), yes));
        for (uint256 length = program.length - 1; length > 1; --length) {
            assembly ("memory-safe") {
                mstore(program, length)
            }
            _refuseProgram(program);
        }
    }

    function test_aNodeStaysWithinItsSpan() public {
        _refuse(P.equal(bytes.concat(hex"100001", P.has(ROLE)), yes));
        _refuse(bytes.concat(hex"100005", yes));
        // What follows each span would do as its missing operand.
        _refuse(P.equal(P.all(P.op(Ops.HAS)), yes));
        _refuse(P.equal(P.all(P.op(Ops.NOT)), P.equal(P.op(Ops.ORG), P.op(Ops.ORG))));
        _refuse(P.branch(yes, bytes.concat(yes, yes), yes));
    }

    function test_everyUnknownOperation() public {
        bytes[6] memory operands = [
            bytes(""), P.op(ROLE), yes, groups, bytes.concat(one, one), bytes.concat(groups, groups)
        ];
        for (uint256 op; op < 256; ++op) {
            bool known = (op >= 1 && op <= 3) || (op >= 8 && op <= 20) || (op >= 24 && op <= 26)
                || (op >= 32 && op <= 39);
            if (known) continue;
            for (uint256 i; i < operands.length; ++i) {
                bytes memory node = P.op(op, operands[i]);
                _refuse(P.equal(node, node));
            }
        }
    }

    function test_attributesExistAndAreReadAsWhatTheyAre() public {
        _refuse(P.has(10));
        _refuse(P.op(Ops.IS_EMPTY, P.value(GROUPS)));
        _refuse(P.equal(P.members(ROLE), word));
    }

    function test_constantsHaveOneSpelling() public {
        _refuseValue(P.literal(0, Encode.number(1)));
        _refuseValue(P.literal(10, Encode.number(1)));
        _refuseValue(P.literal(Atoms.BOOLEAN, hex"0102"));
        _refuseValue(P.literal(Atoms.INTEGER, hex"0101"));
        _refuseValue(P.literal(Atoms.TEXT, Encode.digest("a")));
        _refuseValue(P.literal(Atoms.TEXT, hex"ff000161"));
        _refuseValue(P.literal(Atoms.PERSON, Encode.text("dee")));
        _refuseValue(P.literal(Atoms.ACTION, Encode.text("dee")));
        _refuse(P.op(Ops.IS_EMPTY, P.literal(TEXT_SET, Encode.number(1))));
    }

    function test_setsAreOrderedAndOfOneSimpleType() public {
        _refuse(P.op(Ops.IS_EMPTY, P.literals(Atoms.TEXT, hex"01620161")));
        _refuse(P.op(Ops.IS_EMPTY, P.literals(Atoms.TEXT, hex"01610161")));
        _refuse(P.op(Ops.IS_EMPTY, P.literals(10, "")));
        _refuse(P.op(Ops.SAME_SET, P.literals(0, ""), P.literals(0, "")));
        _refuse(P.op(Ops.IS_EMPTY, P.set(0, word)));
        _refuse(P.op(Ops.IS_EMPTY, P.set(2, bytes.concat(word, one))));
        _refuse(P.op(Ops.IS_EMPTY, P.set(1, groups)));
    }

    function test_operandsHaveTheirTypes() public {
        _refuse(P.not(word));
        _refuse(P.all(word));
        _refuse(P.branch(word, yes, yes));
        _refuse(P.op(Ops.IS_EMPTY, word));
        _refuse(P.equal(word, one));
        _refuse(P.equal(groups, groups));
        _refuse(P.op(Ops.LESS, word, word));
        _refuse(P.op(Ops.LESS_OR_EQUAL, one, P.value(SCORE)));
        _refuse(P.op(Ops.CONTAINS, groups, one));
        _refuse(P.op(Ops.CONTAINS, groups, groups));
        _refuse(P.op(Ops.CONTAINS_ALL, word, word));
        _refuseValue(P.op(Ops.TIME_OF_DAY, one));
        _refuseValue(P.op(Ops.OFFSET, P.op(Ops.NOW), one));
        _refuseValue(P.op(Ops.OFFSET, one, P.number(Atoms.DURATION, 1)));
    }

    function test_branchesNeverTakenAreCheckedToo() public {
        _refuse(P.branch(yes, yes, word));
        _refuse(P.any(bytes.concat(yes, P.not(word))));
    }

    function _refuseValue(bytes memory node) private {
        _refuse(P.equal(node, node));
    }

    function _refuse(bytes memory condition) private {
        _refuseProgram(P.when(condition));
    }

    function _refuseProgram(bytes memory program) private {
        _expectUnfit(_offerCall(WEST, _offer("library", program)), _error(Atoms.Malformed.selector));
    }
}
