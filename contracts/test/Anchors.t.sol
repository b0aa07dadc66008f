// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Notary} from "../src/Notary.sol";
import {Organizations} from "../src/Organizations.sol";
import {Versioned} from "../src/Versioned.sol";
import {Federation} from "./support/Federation.sol";
import {vm} from "./support/Vm.sol";

contract AnchorsTest is Federation {
    bytes16 private constant LOG = "a gateway's log";
    bytes32 private constant ROOT = keccak256("its entries");
    address private constant THIRD_OWNER = address(0x1004);

    function test_batchesAreAnchoredOnceAndInOrder() public {
        vm.expectEmit(address(notary));
        emit Notary.LogAnchored(NORTH, NORTH_1, LOG, 0, 7, ROOT);
        _anchor(NORTH_1, NORTH, 0);
        for (uint32 batch; batch <= 2; batch += 2) {
            vm.expectRevert(_error(Notary.NotNextBatch.selector, 1));
            _anchor(NORTH_2, NORTH, batch);
        }
        _anchor(NORTH_2, NORTH, 1);
        vm.assertEq(notary.anchored(NORTH, LOG), 2);
    }

    function test_noOrganizationBlocksAnothersLog() public {
        _anchor(SOUTH_1, SOUTH, 0);
        _anchor(NORTH_1, NORTH, 0);
        vm.assertEq(notary.anchored(NORTH, LOG), 1);
    }

    function test_aBatchIsNotEmpty() public {
        vm.expectRevert(_error(Versioned.BadLength.selector, 0, type(uint32).max));
        vm.prank(NORTH_1);
        notary.anchorLog(NORTH, LOG, 0, 0, ROOT);
    }

    function test_aKeeperAnchorsForOneOrganizationUntilDismissed() public {
        vm.prank(NORTH_1);
        notary.setLogKeeper(NORTH, OUTSIDER, true);
        _anchor(OUTSIDER, NORTH, 0);
        _expectRefused(SOUTH, 0);
        vm.prank(NORTH_2);
        notary.setLogKeeper(NORTH, OUTSIDER, false);
        _expectRefused(NORTH, 1);
    }

    function test_aKeeperGoesWithTheOwnerWhoAppointedIt() public {
        _orgDoes(NORTH, abi.encodeCall(Organizations.setOwner, (NORTH, THIRD_OWNER, true)));
        vm.prank(THIRD_OWNER);
        notary.setLogKeeper(NORTH, OUTSIDER, true);
        _anchor(OUTSIDER, NORTH, 0);
        _orgDoes(NORTH, abi.encodeCall(Organizations.setOwner, (NORTH, THIRD_OWNER, false)));
        _expectRefused(NORTH, 1);
    }

    function _expectRefused(uint16 org, uint32 batch) private {
        vm.expectRevert(abi.encodeWithSelector(Notary.NotLogKeeper.selector, org, OUTSIDER));
        _anchor(OUTSIDER, org, batch);
    }

    function _anchor(address by, uint16 org, uint32 batch) private {
        vm.prank(by);
        notary.anchorLog(org, LOG, batch, 7, ROOT);
    }
}
