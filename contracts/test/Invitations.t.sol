// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Directory} from "../src/Directory.sol";
import {Verdict} from "../src/Types.sol";
import {Encode} from "./support/Encode.sol";
import {Inviting} from "./support/Inviting.sol";
import {vm} from "./support/Vm.sol";

/// Claiming a place with a key of one's own. The signature's reach is under guarantee 5.
contract InvitationsTest is Inviting {
    uint256 private constant CURVE_ORDER =
        0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141;

    Member private dee;
    bytes private signature;

    function setUp() public override {
        super.setUp();
        dee = _invited(NORTH, "dee");
        signature = _signClaim(SECRET, dee.person, NEW_KEY);
    }

    function test_claimingMakesTheSendersKeyThePersons() public {
        _expect(_tryGive(ann, _issue(ann), dee), Verdict.PersonInvited);
        vm.expectEmit(address(directory));
        emit Directory.KeySet(dee.person, NEW_KEY, NEW_KEY);
        _claim(dee, NEW_KEY, signature);
        dee.key = NEW_KEY;
        _expect(_ask(dee), Verdict.Allowed);
    }

    function test_aWatcherCanNeitherStealTheClaimNorSpoilIt() public {
        _expectBadInvitation(dee, OUTSIDER, signature);
        _expectBadInvitation(dee, OUTSIDER, _signClaim(SECRET + 1, dee.person, OUTSIDER));
        _claim(dee, NEW_KEY, signature);
    }

    function test_aUsedSecretSignsForNoOtherKey() public {
        _claim(dee, NEW_KEY, signature);
        _expectBadInvitation(dee, OUTSIDER, _signClaim(SECRET, dee.person, OUTSIDER));
    }

    function test_theMirrorImageOfASignatureIsRefused() public {
        (bytes32 r, uint256 s) = abi.decode(signature, (bytes32, uint256));
        uint8 v = 55 - uint8(signature[64]);
        _expectBadInvitation(dee, NEW_KEY, abi.encodePacked(r, CURVE_ORDER - s, v));
    }

    function test_anUnreadableSignatureDoesNotMatchAMissingInvitation() public {
        Member memory eve = _member(NORTH, "eve", "");
        eve.key = address(0);
        _enroll(eve, 0);
        _expectBadInvitation(eve, OUTSIDER, "");
        _expectBadInvitation(eve, OUTSIDER, new bytes(65));
    }

    function test_aNewInvitationReplacesTheOld() public {
        vm.expectEmit(address(directory));
        emit Directory.PersonInvited(dee.person, NORTH_MANAGER, vm.addr(SECRET + 1), _deadline());
        _invite(dee, SECRET + 1);
        _expectBadInvitation(dee, NEW_KEY, signature);
        _claim(dee, NEW_KEY, _signClaim(SECRET + 1, dee.person, NEW_KEY));
    }

    function test_revokingEndsTheInvitationEvenIfTheIdReturns() public {
        _revoke(dee);
        vm.expectRevert(
            _error(Directory.WrongState.selector, dee.person, uint8(Directory.State.Revoked))
        );
        _invite(dee, SECRET);
        _enroll(dee, 0);
        _expectBadInvitation(dee, NEW_KEY, _signClaim(SECRET, dee.person, NEW_KEY));
    }

    function test_aKeyFromTheManagerEndsTheInvitation() public {
        _setKey(dee, OUTSIDER);
        _expectBadInvitation(dee, NEW_KEY, _signClaim(SECRET, dee.person, NEW_KEY));
        vm.expectRevert(_error(Directory.HasKey.selector, dee.person));
        _invite(dee, SECRET);
    }

    function test_aClaimCannotChooseItsRecord() public {
        dee.record = Encode.person("north", "dee", _role("dean"));
        vm.expectRevert(_error(Directory.PersonChanged.selector, dee.person));
        _claim(dee, NEW_KEY, signature);
    }

    function test_claimingDoesNotLiftASuspension() public {
        _suspend(dee);
        _claim(dee, NEW_KEY, _signClaim(SECRET, dee.person, NEW_KEY));
        dee.key = NEW_KEY;
        _expect(_ask(dee), Verdict.PersonSuspended);
    }
}
