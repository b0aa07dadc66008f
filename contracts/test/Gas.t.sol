// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Attributes} from "../src/Attributes.sol";
import {Directory} from "../src/Directory.sol";
import {Target, Verdict} from "../src/Types.sol";
import {Encode} from "./support/Encode.sol";
import {Federation} from "./support/Federation.sol";
import {Program} from "./support/Program.sol";
import {vm} from "./support/Vm.sol";

/// The gas budgets, for five text attributes and a five-condition policy. Isolation makes each call
/// a transaction of its own, so the figures are those of receipts. `forge test -vv` prints them.
/// forge-config: default.isolate = true
contract GasTest is Federation {
    Member private dee;
    Target private whole;
    Target private part;
    bytes private book;

    event log_named_uint(string name, uint256 value);

    function setUp() public override {
        super.setUp();
        bytes memory conditions;
        for (uint8 i; i < 5; ++i) {
            conditions = bytes.concat(conditions, Program.holds(i, _value(i)));
        }
        bytes memory program = Program.when(Program.all(conditions));
        whole = Target(_publish(WEST, _offer("cluster", program)), READ, 0);
        part = Target(_publish(WEST, _offer("archive", program)), READ, 1);
        book = _book("volume-0001", "manuscript");
        _setResource(part.service, book);
        dee = _enroll(NORTH, "p-7c41e09b2d", _entries());
    }

    function test_enrollingABatchOfAHundred() public {
        Directory.Enrollment[] memory batch = new Directory.Enrollment[](100);
        for (uint256 i; i < batch.length; ++i) {
            Member memory one =
                _member(NORTH, string.concat("p-7c41e0", vm.toString(1000 + i)), _entries());
            batch[i] = Directory.Enrollment(one.key, 30_000, one.record);
        }
        vm.prank(NORTH_MANAGER);
        directory.enroll(NORTH, batch);
        _within(100 * 38_800);
    }

    function test_requesting() public {
        (Verdict verdict,) = _request(dee, whole, "");
        _within(120_000);
        _expect(verdict, Verdict.Allowed);
    }

    function test_requestingAResource() public {
        (Verdict verdict,) = _request(dee, part, book);
        _within(120_000);
        _expect(verdict, Verdict.Allowed);
    }

    function test_requestingWhereOthersHaveAHierarchyAndEndorsements() public {
        Attributes.Definition memory groups = _definition("groups", TEXT_SET);
        groups.implies = abi.encodePacked(Encode.span(Encode.texts("a", "b")), uint64(2), uint64(0));
        _define(groups, 1);
        _endorse(ann, dee.key);
        (Verdict verdict,) = _request(dee, part, book);
        _within(120_000);
        _expect(verdict, Verdict.Allowed);
    }

    function test_using() public {
        Verdict verdict = _use(dee, _issue(dee, whole, ""), whole, _none());
        _within(55_000);
        _expect(verdict, Verdict.Allowed);
    }

    function test_usingAResource() public {
        Verdict verdict = _use(dee, _issue(dee, part, book), part, _none());
        _within(55_000);
        _expect(verdict, Verdict.Allowed);
    }

    function test_revokingAPersonWithManyTokens() public {
        for (uint256 i; i < 20; ++i) {
            _give(dee, _issue(dee, whole, ""), bob);
        }
        _revoke(dee);
        _within(65_000);
    }

    function _within(uint256 budget) private {
        uint256 used = vm.lastCallGas().used;
        emit log_named_uint("gas", used);
        // Without isolation the figure would leave out the transaction and its cold reads.
        vm.assertGe(used, 45_000, "measured as a transaction");
        vm.assertLe(used, budget);
    }

    function _value(uint8 attribute) private pure returns (string memory) {
        return ["researcher", "astrophysics", "riverside", "confidential", "permanent"][attribute];
    }

    function _entries() private pure returns (bytes memory entries) {
        for (uint8 i; i < 5; ++i) {
            entries = bytes.concat(entries, Encode.textEntry(i, _value(i)));
        }
    }
}
