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

    event log_named_uint(string name, uint256 value);

    function setUp() public {
        handler = new Handler();
        handler.setUp();
    }

    /// One invariant for all six, because forge would repeat the same runs for each.
    function invariant_theSixGuaranteesHold() public view {
        (bool justified, bool staysEnded) = handler.checkTokens();
        vm.assertTrue(justified, "guarantee 1: a token grants what the policy denies");
        vm.assertTrue(staysEnded, "guarantee 2: a revoked token works");
        handler.checkOwnership();
        handler.checkThresholds();
        string memory breach = handler.breach();
        vm.assertTrue(bytes(breach).length == 0, breach);
    }

    /// A run that never got this far would prove nothing. `forge test -vv` prints the counts.
    function afterInvariant() public {
        string[21] memory outcomes = [
            "issue",
            "refusal",
            "delegation",
            "use",
            "refresh",
            "token revocation",
            "person revocation",
            "claim",
            "change",
            "ended membership",
            "ended attribute",
            "issue on an implied role",
            "issue on an endorsement",
            "issue on a statement",
            "report",
            "approval",
            "rejection",
            "issue on approvals",
            "step on approvals",
            "remembered step",
            "remembered refusal"
        ];
        for (uint256 i; i < outcomes.length; ++i) {
            emit log_named_uint(outcomes[i], handler.reached(outcomes[i]));
        }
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
}
