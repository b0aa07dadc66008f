// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Resources} from "../src/Resources.sol";
import {Evidence, Target, Verdict} from "../src/Types.sol";
import {Atoms} from "../src/lib/Atoms.sol";
import {Federation} from "./support/Federation.sol";
import {vm} from "./support/Vm.sol";

/// A service's resources.
contract ResourcesTest is Federation {
    Target private atlas = Target(LIBRARY, READ, 1);
    bytes private record = _book("atlas", "map");

    function test_aResourceKeepsItsNumber() public {
        vm.expectEmit(address(directory));
        emit Resources.ResourceSet(LIBRARY, 1, WEST_MANAGER, record);
        vm.expectEmit(address(directory));
        emit Resources.ResourceSet(LIBRARY, 2, WEST_MANAGER, _book("bible", "book"));
        vm.prank(WEST_MANAGER);
        directory.setResources(LIBRARY, _two(record, _book("bible", "book")));
        vm.expectEmit(address(directory));
        emit Resources.ResourceSet(LIBRARY, 1, WEST_MANAGER, _book("atlas", "book"));
        _setResource(LIBRARY, _book("atlas", "book"));
    }

    function test_resourcesNeedAServiceAndAnId() public {
        vm.expectRevert(_error(Resources.NoSuchService.selector, LIBRARY + 1));
        _setResource(LIBRARY + 1, record);
        vm.expectRevert(_error(Atoms.Malformed.selector));
        _setResource(LIBRARY, "");
        vm.expectRevert(_error(Atoms.Malformed.selector));
        _setResource(LIBRARY, _book("", "map"));
    }

    function test_aRequestNeedsTheResourcesOwnRecord() public {
        _expectRequest(atlas, record, Verdict.UnknownResource);
        _expectRequest(_reading(), record, Verdict.UnknownResource);
        _setResource(LIBRARY, record);
        _setResource(LIBRARY, _book("bible", "map"));
        _expectRequest(atlas, _book("bible", "map"), Verdict.UnknownResource);
        _expectRequest(atlas, "", Verdict.UnknownResource);
        _expectRequest(atlas, record, Verdict.Allowed);
    }

    function test_aServiceWithResourcesCannotBeHadAsAWhole() public {
        uint40 whole = _issue(ann);
        _setResource(LIBRARY, record);
        _setResource(LIBRARY, record);
        _expect(_ask(ann), Verdict.ResourceRequired);
        _expect(_use(ann, whole), Verdict.ResourceRequired);
        _removeResource(LIBRARY, 1);
        _expect(_ask(ann), Verdict.Allowed);
    }

    function test_aRemovedResourceIsUnknownAndReturnsAsChanged() public {
        _setResource(LIBRARY, record);
        uint40 token = _issue(ann, atlas, record);
        vm.expectEmit(address(directory));
        emit Resources.ResourceRemoved(LIBRARY, 1, WEST_MANAGER);
        _removeResource(LIBRARY, 1);
        _expect(_use(ann, token, atlas, _none()), Verdict.UnknownResource);
        vm.expectRevert(_error(Resources.NoSuchResource.selector, LIBRARY, 1));
        _removeResource(LIBRARY, 1);
        _setResource(LIBRARY, record);
        _expect(_use(ann, token, atlas, _none()), Verdict.TokenStale);
        _expect(_refresh(ann, token, Evidence(_one(ann.record), record)), Verdict.Allowed);
    }

    function test_aChangeToOneResourceLeavesTheOthersTokensAlone() public {
        _setResource(LIBRARY, record);
        uint40 token = _issue(ann, atlas, record);
        _setResource(LIBRARY, _book("bible", "book"));
        _expect(_use(ann, token, atlas, _none()), Verdict.Allowed);
    }

    function _expectRequest(Target memory target, bytes memory resource, Verdict expected) private {
        (Verdict verdict,) = _request(ann, target, resource);
        _expect(verdict, expected);
    }
}
