// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Attributes} from "../src/Attributes.sol";
import {Governed} from "../src/Governed.sol";
import {Target, Verdict} from "../src/Types.sol";
import {Versioned} from "../src/Versioned.sol";
import {Atoms} from "../src/lib/Atoms.sol";
import {Encode} from "./support/Encode.sol";
import {Federation} from "./support/Federation.sol";
import {Program as P} from "./support/Program.sol";
import {vm} from "./support/Vm.sol";

/// Defining attributes, checking records against them, and narrowing them.
contract AttributesTest is Federation {
    bytes private malformed = abi.encodePacked(Atoms.Malformed.selector);

    function test_peopleAndResourcesAreNumberedApart() public {
        Attributes.Definition memory definition = _definition("kind", Atoms.INTEGER);
        bytes[] memory calls = _one(_call(definition, 0));
        uint32 id = _propose(SOUTH_1, calls);
        vm.expectEmit(address(directory));
        emit Attributes.AttributeDefined(10, 1, definition);
        _approve(WEST_1, id, calls);
        vm.assertEq(
            directory.attributeTypes(),
            bytes.concat(hex"0505050505020301048502", new bytes(117), hex"0585", new bytes(126))
        );
    }

    function test_aNameIsAnIdentifierAndNotOrg() public {
        string[4] memory bad = ["org", "", "a b", _letters(65)];
        for (uint256 i; i < bad.length; ++i) {
            _expectUnfit(
                _call(_definition(bad[i], Atoms.TEXT), 0),
                abi.encodeWithSelector(Attributes.BadAttributeName.selector, bad[i])
            );
        }
        Attributes.Definition memory definition = _definition("org", Atoms.TEXT);
        definition.ofResource = true;
        _define(definition, 0);
        definition.label = _letters(201);
        _expectUnfit(_call(definition, 1), _error(Versioned.BadLength.selector, 201, 200));
    }

    function test_aTypeIsKnownAndNeverChanges() public {
        uint8[4] memory bad = [0, 6, 0x80, 0x82];
        for (uint256 i; i < bad.length; ++i) {
            _expectUnfit(
                _call(_definition("new", bad[i]), 0),
                _error(Attributes.BadAttributeType.selector, bad[i])
            );
        }
        _expectUnfit(
            _call(_definition("role", Atoms.INTEGER), 1),
            _error(Attributes.BadAttributeType.selector, Atoms.INTEGER)
        );
    }

    function test_aChangeNamesTheVersionItReplaces() public {
        _expectUnfit(
            _call(_definition("role", Atoms.TEXT), 0), _error(Governed.Superseded.selector, 0, 1)
        );
    }

    function test_attributesAreBounded() public {
        for (uint256 i = 10; i < 128; ++i) {
            _define(_definition(vm.toString(i), Atoms.TEXT), 0);
        }
        _expectUnfit(
            _call(_definition("more", Atoms.TEXT), 0),
            _error(Attributes.TooManyAttributes.selector, 128)
        );
        // The last attribute of people lies beside the first of resources.
        _setPolicy(P.all(bytes.concat(P.holds(127, "last"), P.holds(KIND, "first"))));
        _setResource(LIBRARY, _book("atlas", "first"));
        Member memory dee =
            _enroll(NORTH, "dee", bytes.concat(_role("student"), Encode.textEntry(127, "last")));
        _issue(dee, Target(LIBRARY, READ, 1), _book("atlas", "first"));
    }

    function test_listedValuesAreABoundedSetOfTheType() public {
        Attributes.Definition memory definition = _definition("joined", Atoms.DATETIME);
        definition.values = Encode.number(1);
        _expectUnfit(_call(definition, 1), malformed);
        definition = _definition("age", Atoms.INTEGER);
        definition.values = Encode.text("old");
        _expectUnfit(_call(definition, 1), malformed);
        definition.values = "";
        for (int256 i; i < 301; ++i) {
            definition.values = bytes.concat(definition.values, Encode.number(i));
        }
        _expectUnfit(_call(definition, 1), _error(Versioned.BadLength.selector, 301, 300));
        definition.values = new bytes(16_385);
        _expectUnfit(_call(definition, 1), _error(Versioned.BadLength.selector, 16_385, 16_384));
    }

    function test_assertersAreOrganizationsInAscendingOrder() public {
        Attributes.Definition memory definition = _definition("role", Atoms.TEXT);
        definition.asserters = new uint16[](2);
        uint16[2][4] memory bad = [[uint16(0), 1], [uint16(2), 1], [uint16(1), 1], [uint16(1), 4]];
        for (uint256 i; i < bad.length; ++i) {
            (definition.asserters[0], definition.asserters[1]) = (bad[i][0], bad[i][1]);
            _expectUnfit(_call(definition, 1), malformed);
        }
    }

    // Records

    function test_entriesAscendAndFitTheRecord() public {
        _refuse(bytes.concat(Encode.textEntry(UNIT, "a"), _role("b")), malformed);
        _refuse(bytes.concat(_role("a"), _role("a")), malformed);
        _refuse(hex"0000030161", malformed);
        _refuse(bytes.concat(_role("a"), hex"01"), malformed);
    }

    function test_aValueHasOneSpelling() public {
        _refuse(Encode.entry(ROLE, ""), malformed);
        _refuse(Encode.entry(ROLE, hex"016161"), malformed);
        _refuse(Encode.entry(ROLE, hex"0261"), malformed);
        _refuse(Encode.entry(ROLE, Encode.digest("hidden")), malformed);
        _refuse(Encode.entry(ROLE, abi.encodePacked(hex"ff001e", _letters(30))), malformed);
        _refuse(Encode.entry(TRAINED, hex"0102"), malformed);
        _refuse(Encode.entry(TRAINED, hex"020100"), malformed);
        _refuse(Encode.entry(AGE, hex"0101"), malformed);
        _refuse(Encode.entry(GROUPS, hex"01620161"), malformed);
        _refuse(Encode.entry(GROUPS, hex"01610161"), malformed);
        _refuse(Encode.entry(GROUPS, hex"0000"), malformed);
    }

    function test_aDateIsAMidnightOfTheYears1To9999() public {
        int256[2] memory ends = [int256(-62_135_596_800_000), 253_402_214_400_000];
        _enroll(NORTH, "first", Encode.entry(JOINED, Encode.number(ends[0])));
        _enroll(NORTH, "last", Encode.entry(JOINED, Encode.number(ends[1])));
        _refuse(Encode.entry(JOINED, Encode.number(ends[0] - Atoms.DAY_MS)), malformed);
        _refuse(Encode.entry(JOINED, Encode.number(ends[1] + Atoms.DAY_MS)), malformed);
        _refuse(Encode.entry(JOINED, Encode.number(-1)), malformed);
    }

    function test_aRecordUsesOnlyCurrentAttributesOfItsKind() public {
        _refuse(Encode.textEntry(10, "a"), _error(Attributes.UnknownAttribute.selector, 10));
        _refuse(Encode.textEntry(KIND, "a"), _error(Attributes.UnknownAttribute.selector, KIND));
        vm.expectRevert(_error(Attributes.UnknownAttribute.selector, ROLE));
        _setResource(LIBRARY, Encode.resource("atlas", _role("a")));
    }

    function test_requiringAndRetiringBindOnlyNewRecords() public {
        uint40 token = _issue(ann);
        Attributes.Definition memory unit = _definition("unit", Atoms.TEXT);
        unit.required = true;
        _define(unit, 1);
        _refuse(_role("a"), _error(Attributes.MissingAttributes.selector, 1 << UNIT));
        _setResource(_publish(NORTH, _library()), _book("atlas", "map"));
        unit.retired = true;
        _define(unit, 2);
        _refuse(Encode.textEntry(UNIT, "a"), _error(Attributes.UnknownAttribute.selector, UNIT));
        _enroll(NORTH, "dee", _role("a"));
        _expect(_use(ann, token), Verdict.Allowed);
    }

    function test_onlyListedValuesAndOrganizationsAreAssertable() public {
        Attributes.Definition memory groups = _definition("groups", TEXT_SET);
        groups.values = Encode.texts("choir", _letters(40));
        groups.asserters = new uint16[](1);
        groups.asserters[0] = NORTH;
        _define(groups, 1);
        _enroll(NORTH, "eve", Encode.entry(GROUPS, groups.values));
        _refuse(
            Encode.entry(GROUPS, Encode.texts("choir", "rowing")),
            _error(Attributes.NotAssertable.selector, GROUPS, NORTH)
        );
        vm.expectRevert(_error(Attributes.NotAssertable.selector, GROUPS, SOUTH));
        _enroll(SOUTH, "eve", Encode.entry(GROUPS, ""));
    }

    // Narrowing

    function test_narrowingMakesEveryTokenStaleAndRefusesWhatItDrops() public {
        _setPolicy(P.boolean(true));
        (uint40 kept, uint40 dropped) = (_issue(ann), _issue(bob));
        bytes[] memory calls = _one(_call(_roles(Encode.text("researcher")), 1));
        uint32 id = _propose(SOUTH_1, calls);
        vm.expectEmit(address(directory));
        emit Attributes.AttributeNarrowed(ROLE);
        _approve(WEST_1, id, calls);

        _expect(_use(ann, kept), Verdict.TokenStale);
        _expect(_refresh(ann, kept, _evidence(ann)), Verdict.Allowed);
        _expect(_refresh(bob, dropped, _evidence(bob)), Verdict.RecordOutdated);
        _expect(_ask(bob), Verdict.RecordOutdated);
        _expect(_tryGive(ann, kept, bob), Verdict.RecordOutdated);
        _update(bob, _role("researcher"));
        _expect(_refresh(bob, dropped, _evidence(bob)), Verdict.Allowed);
    }

    function test_wideningLeavesTokensAloneAndSwappingAValueDoesNot() public {
        _define(_roles(Encode.text("researcher")), 1);
        uint40 token = _issue(ann);
        _define(_roles(Encode.texts("researcher", "student")), 2);
        _expect(_use(ann, token), Verdict.Allowed);
        _expect(_ask(bob), Verdict.NoRulePermits);
        _define(_roles(Encode.texts("researcher", "dean")), 3);
        _expect(_use(ann, token), Verdict.TokenStale);
        _expect(_ask(bob), Verdict.RecordOutdated);

        token = _issue(ann);
        _define(_roles(""), 4);
        _expect(_use(ann, token), Verdict.Allowed);
        _expect(_ask(bob), Verdict.NoRulePermits);
    }

    function test_droppingAnAsserterOutdatesItsRecords() public {
        Attributes.Definition memory role = _roles("");
        role.asserters = new uint16[](1);
        role.asserters[0] = NORTH;
        _define(role, 1);
        uint40 token = _issue(ann);
        role.asserters[0] = SOUTH;
        _define(role, 2);
        _expect(_use(ann, token), Verdict.TokenStale);
        _expect(_ask(ann), Verdict.RecordOutdated);
        _expect(_ask(bob), Verdict.NoRulePermits);
    }

    function test_aNewAttributeOrAFurtherAsserterLeavesTokensAlone() public {
        uint40 token = _issue(ann);
        Attributes.Definition memory rank = _definition("rank", Atoms.TEXT);
        (rank.values, rank.asserters) = (Encode.text("a"), new uint16[](1));
        (rank.implies, rank.asserters[0]) =
        (abi.encodePacked(Encode.span(rank.values), uint64(0)), NORTH);
        _define(rank, 0);
        rank.asserters = new uint16[](2);
        (rank.asserters[0], rank.asserters[1]) = (NORTH, SOUTH);
        _define(rank, 1);
        _expect(_use(ann, token), Verdict.Allowed);
    }

    function test_narrowingOutdatesResourcesToo() public {
        _setResource(LIBRARY, _book("atlas", "map"));
        Attributes.Definition memory kind = _definition("kind", Atoms.TEXT);
        (kind.ofResource, kind.values) = (true, Encode.text("novel"));
        _define(kind, 1);
        (Verdict verdict,) = _request(ann, Target(LIBRARY, READ, 1), _book("atlas", "map"));
        _expect(verdict, Verdict.ResourceOutdated);
    }

    function _roles(bytes memory values) private pure returns (Attributes.Definition memory role) {
        role = _definition("role", Atoms.TEXT);
        role.values = values;
    }

    function _call(Attributes.Definition memory definition, uint32 replaces)
        private
        pure
        returns (bytes memory)
    {
        return abi.encodeCall(Attributes.defineAttribute, (definition, replaces));
    }

    function _refuse(bytes memory entries, bytes memory reason) private {
        vm.expectRevert(reason);
        _enroll(NORTH, "dee", entries);
    }
}
