// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Verdict} from "../src/Types.sol";
import {Atoms} from "../src/lib/Atoms.sol";
import {Dice} from "./support/Dice.sol";
import {Encode} from "./support/Encode.sol";
import {Federation} from "./support/Federation.sol";
import {Generator} from "./support/Generator.sol";
import {Model} from "./support/Model.sol";
import {Program as P} from "./support/Program.sol";
import {vm} from "./support/Vm.sol";

/// The verifier and the evaluator against a plain model, on random and on damaged programs.
contract DifferentialTest is Federation {
    using Dice for Dice.Cup;

    function setUp() public override {
        super.setUp();
        _setRequirement(P.boolean(true));
    }

    function testFuzz_aWellTypedProgramIsAcceptedAndAgreesWithTheModel(uint256 seed) public {
        vm.assertTrue(this.trial(seed, false) != Verdict.Undecided);
    }

    /// The model reverts where a program would lead the evaluator out of its bounds.
    /// forge-config: default.fuzz.runs = 1024
    function testFuzz_aDamagedProgramIsRefusedOrAgreesWithTheModel(uint256 seed) public {
        this.trial(seed, true);
    }

    function testFuzz_arbitraryBytesAreRefusedOrAgreeWithTheModel(bytes memory node, uint256 seed)
        public
    {
        if (_install(P.when(node))) _compare(P.when(node), Dice.Cup(seed));
        if (_install(node)) _compare(node, Dice.Cup(seed));
    }

    function test_theTrialsReachEveryOutcomeOften() public {
        uint256[32] memory sound;
        uint256[32] memory damaged;
        for (uint256 seed; seed < 200; ++seed) {
            ++sound[uint256(this.trial(seed, false))];
            ++damaged[uint256(this.trial(seed, true))];
        }
        vm.assertGe(sound[uint256(Verdict.Allowed)], 30, "allowed");
        vm.assertGe(sound[uint256(Verdict.NoRulePermits)], 30, "not permitted");
        vm.assertGe(sound[uint256(Verdict.RuleForbids)], 10, "forbidden");
        vm.assertGe(sound[uint256(Verdict.EvaluationFailed)], 10, "failed");
        vm.assertGe(damaged[uint256(Verdict.Undecided)], 60, "damaged and refused");
        vm.assertGe(200 - damaged[uint256(Verdict.Undecided)], 20, "damaged and evaluated");
    }

    /// Undecided if the program was refused. External, so that each trial has fresh memory.
    function trial(uint256 seed, bool damage) external returns (Verdict) {
        Dice.Cup memory dice = Dice.Cup(seed);
        bytes memory program = Generator.program(dice);
        if (damage) _damage(program, dice);
        return _install(program) ? _compare(program, dice) : Verdict.Undecided;
    }

    function _damage(bytes memory program, Dice.Cup memory dice) private pure {
        do {
            uint256 place = dice.roll(program.length);
            uint256 how = dice.roll(8);
            if (how < 2) {
                program[place] ^= bytes1(uint8(1 << dice.roll(8)));
            } else if (how < 4) {
                program[place] = bytes1(uint8(dice.roll(42)));
            } else if (how < 7) {
                program[place] =
                    bytes1(uint8(uint8(program[place]) + (dice.oneIn(2) ? 1 : uint256(255))));
            } else {
                assembly ("memory-safe") {
                    mstore(program, add(place, 1))
                }
            }
        } while (dice.oneIn(4));
    }

    function _install(bytes memory program) private returns (bool accepted) {
        bytes[] memory calls = _one(_offerCall(WEST, _offer("library", program)));
        vm.prank(WEST_1);
        try charter.propose(WEST, calls, _deadline(), "") {
            return true;
        } catch (bytes memory reason) {
            vm.assertEq(reason, _error(Atoms.Malformed.selector));
        }
    }

    function _compare(bytes memory program, Dice.Cup memory dice)
        private
        view
        returns (Verdict verdict)
    {
        for (uint256 i; i < 2; ++i) {
            bytes memory person =
                Encode.person(dice.oneIn(2) ? "north" : "south", "dee", Generator.person(dice));
            bytes memory resource;
            if (!dice.oneIn(8)) resource = Encode.resource("atlas", Generator.resource(dice));
            bytes4 action = i == 0 ? READ : WRITE;
            verdict = policies.judge(LIBRARY, action, 0, person, resource, START);
            _expect(verdict, Model.judge(program, person, resource, action, START));
        }
    }
}
