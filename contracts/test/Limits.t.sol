// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Policies} from "../src/Policies.sol";
import {Verdict} from "../src/Types.sol";
import {Versioned} from "../src/Versioned.sol";
import {Atoms} from "../src/lib/Atoms.sol";
import {CodeStore} from "../src/lib/CodeStore.sol";
import {Ops} from "../src/lib/Ops.sol";
import {Federation} from "./support/Federation.sol";
import {Program as P} from "./support/Program.sol";
import {vm} from "./support/Vm.sol";

/// Programs at the stated limits of size and nesting.
/// forge-config: default.isolate = true
contract LimitsTest is Federation {
    // The most that one transaction may use (EIP-7825)
    uint256 private constant TRANSACTION_GAS = 2 ** 24;
    // What a code account holds, less the library's list of two actions
    uint256 private constant FIRST_ACCOUNT = 24_576 - 21 - 9;
    uint256 private constant MAX_DEPTH = 32;

    event log_named_uint(string name, uint256 value);

    /// Checking costs gas for each node, so conditions fill a transaction sooner than listed values.
    function test_aPolicyOfManyConditionsInstallsInOneTransaction() public {
        _installs(_sized(32_000));
    }

    function test_aPolicyOfLongListsInstallsInOneTransaction() public {
        bytes memory members;
        for (uint256 i; i < 40; ++i) {
            members = bytes.concat(members, hex"09", "course", bytes(vm.toString(100 + i)));
        }
        bytes memory list = abi.encodePacked(
            uint8(Ops.CONSTANT_SET), uint8(Atoms.TEXT), uint16(members.length), members
        );
        bytes memory rule =
            P.permit(P.all(bytes.concat(P.has(UNIT), P.op(Ops.CONTAINS, list, P.value(UNIT)))));
        _installs(P.of_(bytes.concat(P.repeat(rule, 100), P.permit(P.holds(ROLE, "researcher")))));
    }

    function _installs(bytes memory program) private {
        Policies.Offer memory offer = _offer("library", program);
        offer.rules.text = _letters(policies.MAX_POLICY_TEXT());
        _orgDoes(WEST, _offerCall(WEST, offer));
        uint256 used = vm.lastCallGas().used;
        emit log_named_uint("gas", used);
        vm.assertLe(used, TRANSACTION_GAS);
        _expect(_ask(ann), Verdict.Allowed);
        _expect(_ask(bob), Verdict.NoRulePermits);
    }

    function test_programsAroundTheSizeOfOneCodeAccount() public {
        for (uint256 size = FIRST_ACCOUNT - 1; size <= FIRST_ACCOUNT + 12; ++size) {
            _publish(WEST, _offer("library", _sized(size)));
            _expect(_ask(ann), Verdict.Allowed);
            _expect(_ask(bob), Verdict.NoRulePermits);
        }
    }

    function test_aProgramThatCannotBeStoredIsNotInstalled() public {
        address creator = address(policies);
        vm.etch(vm.computeCreateAddress(creator, vm.getNonce(creator)), hex"00");
        _expectUnfit(_offerCall(WEST, _library()), _error(CodeStore.NotStored.selector));
    }

    function test_oneByteTooManyIsRefused() public {
        uint256 most = policies.MAX_PROGRAM();
        Policies.Offer memory offer = _offer("library", _sized(most + 1));
        _expectUnfit(_offerCall(WEST, offer), _error(Versioned.BadLength.selector, most + 1, most));

        most = policies.MAX_POLICY_TEXT();
        offer = _library();
        offer.rules.text = _letters(most + 1);
        _expectUnfit(_offerCall(WEST, offer), _error(Versioned.BadLength.selector, most + 1, most));
    }

    /// Each way to nest takes a different path through the evaluator, and so a different stack.
    function test_everyKindOfNestingEvaluatesAtTheLimitAndIsRefusedPastIt() public {
        for (uint256 kind; kind < 8; ++kind) {
            _setPolicy(_nested(kind, MAX_DEPTH));
            _expect(_ask(ann), Verdict.Allowed);
            bytes memory program = P.when(_nested(kind, MAX_DEPTH + 1));
            _expectUnfit(
                _offerCall(WEST, _offer("library", program)), _error(Atoms.Malformed.selector)
            );
        }
    }

    function test_aComputedSetHoldsAtMost64Nodes() public {
        _setPolicy(P.op(Ops.CONTAINS, P.set(64, P.repeat(P.op(Ops.ORG), 64)), P.text("north")));
        _expect(_ask(ann), Verdict.Allowed);
        bytes memory program = P.when(P.op(Ops.IS_EMPTY, P.set(65, P.repeat(P.op(Ops.ORG), 65))));
        _expectUnfit(_offerCall(WEST, _offer("library", program)), _error(Atoms.Malformed.selector));
    }

    /// Five-condition rules that fail, a filler, and last the one rule that admits researchers.
    function _sized(uint256 size) private pure returns (bytes memory program) {
        bytes memory rule = P.permit(P.all(P.repeat(P.holds(UNIT, "astronomy"), 5)));
        bytes memory last = P.permit(P.holds(ROLE, "researcher"));
        uint256 room = size - 1 - last.length - _filler(31).length;
        bytes memory rules = P.repeat(rule, room / rule.length);
        program = P.of_(bytes.concat(rules, _filler(31 + room % rule.length), last));
        vm.assertEq(program.length, size);
    }

    function _filler(uint256 letters) private pure returns (bytes memory) {
        return P.forbid(P.holds(UNIT, _letters(letters)));
    }

    /// A condition that holds and whose deepest node is at `depth`.
    function _nested(uint256 kind, uint256 depth) private pure returns (bytes memory node) {
        bytes memory yes = P.boolean(true);
        if (kind == 7) {
            node = P.op(Ops.NOW);
            for (uint256 i = 2; i < depth; ++i) {
                node = P.op(Ops.OFFSET, node, P.number(Atoms.DURATION, 1));
            }
            return P.op(Ops.LESS, P.op(Ops.NOW), node);
        }
        node = kind == 0 && depth % 2 == 0 ? P.boolean(false) : yes;
        for (uint256 i = 1; i < depth; ++i) {
            if (kind == 0) node = P.not(node);
            else if (kind == 1) node = i % 2 == 0 ? P.all(node) : P.any(node);
            else if (kind == 2) node = P.branch(node, yes, yes);
            else if (kind == 3) node = P.branch(yes, node, yes);
            else if (kind == 4) node = P.equal(yes, node);
            else if (kind == 5) node = i % 2 == 0 ? P.any(node) : P.branch(node, yes, yes);
            else if (i % 2 == 0) node = P.op(Ops.CONTAINS, node, yes);
            else node = i + 1 == depth ? P.all(node) : P.set(1, node);
        }
    }
}
