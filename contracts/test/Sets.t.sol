// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Verdict} from "../src/Types.sol";
import {Atoms} from "../src/lib/Atoms.sol";
import {Ops} from "../src/lib/Ops.sol";
import {Dice} from "./support/Dice.sol";
import {Encode} from "./support/Encode.sol";
import {Federation} from "./support/Federation.sol";
import {Generator} from "./support/Generator.sol";
import {Program as P} from "./support/Program.sol";

/// Set operations against nested loops over the members as they were drawn: unsorted, repeated.
contract SetsTest is Federation {
    using Dice for Dice.Cup;

    function testFuzz_setsAgreeWithANaiveModel(uint256 seed) public {
        Dice.Cup memory dice = Dice.Cup(seed);
        string[] memory first = Generator.texts(dice);
        string[] memory second = Generator.texts(dice);
        bytes memory person = Encode.person(
            "north", "dee", bytes.concat(_role("a"), Encode.entry(GROUPS, Encode.texts(first)))
        );
        bytes memory left = dice.oneIn(2) ? P.members(GROUPS) : _spell(first, dice);
        bytes memory right = _spell(second, dice);

        bool covers = _shared(second, first) == second.length;
        _check(person, P.op(Ops.CONTAINS_ALL, left, right), covers);
        _check(person, P.op(Ops.CONTAINS_ANY, left, right), _shared(second, first) != 0);
        _check(
            person,
            P.op(Ops.SAME_SET, left, right),
            covers && _shared(first, second) == first.length
        );
        _check(person, P.op(Ops.SAME_SET, left, _spell(first, dice)), true);
        _check(person, P.op(Ops.IS_EMPTY, left), first.length == 0);
        second = new string[](1);
        second[0] = Generator.text(dice);
        _check(person, P.op(Ops.CONTAINS, left, P.text(second[0])), _shared(second, first) != 0);
    }

    /// As a constant, or as a set that the evaluator must sort itself.
    function _spell(string[] memory members, Dice.Cup memory dice)
        private
        pure
        returns (bytes memory nodes)
    {
        if (members.length == 0 || dice.oneIn(2)) {
            return P.literals(Atoms.TEXT, Encode.texts(members));
        }
        for (uint256 i; i < members.length; ++i) {
            nodes = bytes.concat(nodes, P.text(members[i]));
        }
        return P.set(members.length, nodes);
    }

    function _shared(string[] memory wanted, string[] memory members)
        private
        pure
        returns (uint256 count)
    {
        for (uint256 i; i < wanted.length; ++i) {
            uint256 j;
            while (
                j < members.length && keccak256(bytes(members[j])) != keccak256(bytes(wanted[i]))
            ) {
                ++j;
            }
            if (j < members.length) ++count;
        }
    }

    function _check(bytes memory person, bytes memory condition, bool holds) private {
        _setPolicy(condition);
        _expect(
            policies.judge(LIBRARY, READ, 0, person, "", START),
            holds ? Verdict.Allowed : Verdict.NoRulePermits
        );
    }
}
