// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {vm} from "../support/Vm.sol";
import {Handler} from "./Handler.sol";

/// The six guarantees, after every step of random runs.
contract GuaranteeInvariants {
    struct Selection {
        address target;
        bytes4[] selectors;
    }

    Handler private handler;

    function setUp() public {
        handler = new Handler();
        handler.setUp();
    }

    function invariant_guarantee1_noTokenGrantsWhatThePolicyDenies() public view {
        (bool justified,) = handler.checkTokens();
        vm.assertTrue(justified);
        _unbroken(1);
    }

    function invariant_guarantee2_whatIsRevokedStaysEnded() public view {
        (, bool staysEnded) = handler.checkTokens();
        vm.assertTrue(staysEnded);
        _unbroken(2);
    }

    function invariant_guarantee3_eachOrganizationWritesOnlyItsOwn() public view {
        handler.checkOwnership();
        _unbroken(3);
    }

    function invariant_guarantee4_changesHaveTheirApprovalsAndTheseStayInReach() public view {
        handler.checkThresholds();
        _unbroken(4);
    }

    function invariant_guarantee5_aSignatureCountsOnce() public view {
        _unbroken(5);
    }

    function invariant_guarantee6_costsStayBounded() public view {
        _unbroken(6);
    }

    /// A run that never got this far would prove nothing.
    function afterInvariant() public view {
        string[9] memory outcomes = [
            "issue",
            "refusal",
            "delegation",
            "use",
            "refresh",
            "token revocation",
            "person revocation",
            "claim",
            "change"
        ];
        for (uint256 i; i < outcomes.length; ++i) {
            vm.assertGe(handler.reached(outcomes[i]), 1, outcomes[i]);
        }
    }

    function targetContracts() public view returns (address[] memory targets) {
        targets = new address[](1);
        targets[0] = address(handler);
    }

    function excludeSelectors() public view returns (Selection[] memory excluded) {
        excluded = new Selection[](1);
        excluded[0] = Selection(address(handler), new bytes4[](1));
        excluded[0].selectors[0] = Handler.setUp.selector;
    }

    function _unbroken(uint256 guarantee) private view {
        string memory breach = handler.breaches(guarantee);
        vm.assertTrue(bytes(breach).length == 0, breach);
    }
}
