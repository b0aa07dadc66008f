// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Notary} from "../src/Notary.sol";
import {Versioned} from "../src/Versioned.sol";
import {Federation} from "./support/Federation.sol";
import {vm} from "./support/Vm.sol";

contract NotaryTest is Federation {
    bytes32 private constant DIGEST = keccak256("the agreement");

    function test_aTimestampKeepsItsFirstTimeAndBlocksNobodyElse() public {
        vm.prank(OUTSIDER);
        notary.stamp(DIGEST, "");
        vm.warp(START + 100);
        vm.expectEmit(address(notary));
        emit Notary.DocumentStamped(DIGEST, NORTH_1, "Agreement");
        vm.prank(NORTH_1);
        notary.stamp(DIGEST, "Agreement");

        vm.warp(START + 200);
        vm.expectRevert(_error(Notary.AlreadyStamped.selector, START + 100));
        vm.prank(NORTH_1);
        notary.stamp(DIGEST, "Again");
        vm.assertEq(notary.stampedAt(DIGEST, NORTH_1), START + 100);
    }

    function test_aLabelIsShort() public {
        vm.expectRevert(_error(Versioned.BadLength.selector, 201, 200));
        notary.stamp(DIGEST, _letters(201));
    }

    function test_aReviewSaysOnlyWhatIsSo() public {
        uint112[] memory none;
        _expectUntrue(none, _list(cat.person), cat.person);
        _expectUntrue(_list(bob.person), none, bob.person);
        _expectUntrue(_list(ann.person + 1), none, ann.person + 1);
        _revoke(cat);
        _expectUntrue(_list(cat.person), none, cat.person);

        vm.expectEmit(address(notary));
        emit Notary.AccessReviewed(NORTH, NORTH_MANAGER, _list(ann.person), _list(cat.person));
        vm.prank(NORTH_MANAGER);
        notary.recordReview(NORTH, _list(ann.person), _list(cat.person));
    }

    function test_aReviewIsNeitherEmptyNorEndless() public {
        for (uint256 size; size <= 1001; size += 1001) {
            vm.expectRevert(_error(Versioned.BadLength.selector, size, 1000));
            vm.prank(NORTH_MANAGER);
            notary.recordReview(NORTH, new uint112[](size), new uint112[](0));
        }
    }

    function _expectUntrue(uint112[] memory kept, uint112[] memory revoked, uint112 person)
        private
    {
        vm.expectRevert(_error(Notary.NotAsReviewed.selector, person));
        vm.prank(NORTH_MANAGER);
        notary.recordReview(NORTH, kept, revoked);
    }

    function _list(uint112 person) private pure returns (uint112[] memory people) {
        people = new uint112[](1);
        people[0] = person;
    }
}
