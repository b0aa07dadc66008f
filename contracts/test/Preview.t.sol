// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Access} from "../src/Access.sol";
import {Attributes} from "../src/Attributes.sol";
import {Organizations} from "../src/Organizations.sol";
import {GENERAL, Target, Verdict} from "../src/Types.sol";
import {Atoms} from "../src/lib/Atoms.sol";
import {Dice} from "./support/Dice.sol";
import {Encode} from "./support/Encode.sol";
import {Generator} from "./support/Generator.sol";
import {Inviting} from "./support/Inviting.sol";
import {Program as P} from "./support/Program.sol";
import {vm} from "./support/Vm.sol";

/// A preview says what a request would, also when several things are wrong at once.
contract PreviewTest is Inviting {
    using Dice for Dice.Cup;

    Member[] private people;
    Access.Item[] private items;

    function setUp() public override {
        super.setUp();
        people.push(ann);
        people.push(bob);
        people.push(_enroll(NORTH, "dee", _role("visitor")));
        people.push(
            _enroll(
                SOUTH, "eve", bytes.concat(_role("researcher"), Encode.textEntry(UNIT, "optics"))
            )
        );
        people.push(_member(NORTH, "nobody", hex"ffffff"));
        items.push(Access.Item(0, ""));
        items.push(Access.Item(1, _book("atlas", "map")));
        items.push(Access.Item(2, Encode.resource("bible", "")));
        items.push(Access.Item(1, hex"ffffff"));
    }

    /// forge-config: default.fuzz.runs = 96
    function testFuzz_previewAgreesWithRequest(uint256 seed) public {
        Dice.Cup memory dice = Dice.Cup(seed);
        _upset(dice);
        uint32 service = dice.oneIn(3) ? [GENERAL, LIBRARY + 1][dice.roll(2)] : LIBRARY;
        bytes memory cases;
        bytes memory expected;
        for (uint256 i; i < 30; ++i) {
            uint16 person = uint16(dice.roll(people.length));
            uint16 item = uint16(dice.roll(items.length));
            bytes4 action = [READ, WRITE, bytes4(0)][dice.roll(3)];
            cases = abi.encodePacked(cases, person, item, action);
            expected = abi.encodePacked(expected, _verdict(person, item, service, action));
        }
        vm.assertEq(access.preview(service, _candidates(), items, cases, START), expected);
    }

    function test_nothingOfOneCaseCarriesOverToTheNext() public {
        _setResource(LIBRARY, items[1].record);
        _setResource(LIBRARY, items[2].record);
        _setPolicy(P.all(bytes.concat(P.has(KIND), P.equal(P.value(UNIT), P.text("optics")))));
        bytes memory cases = bytes.concat(
            hex"00030001", READ, hex"00000001", READ, hex"00030002", READ, hex"00030001", READ
        );
        vm.assertEq(
            access.preview(LIBRARY, _candidates(), items, cases, START),
            abi.encodePacked(
                Verdict.Allowed, Verdict.EvaluationFailed, Verdict.NoRulePermits, Verdict.Allowed
            )
        );
    }

    function test_aForgedRecordIsNeverReadAndSpoilsNoOtherCase() public {
        _setResource(LIBRARY, items[1].record);
        _setPolicy(P.has(UNIT));
        people[4].record = hex"feff";
        items[3].record = Encode.resource("atlas", Encode.textEntry(UNIT, "optics"));
        bytes memory cases =
            bytes.concat(hex"00040001", READ, hex"00000003", READ, hex"00000001", READ);
        vm.assertEq(
            access.preview(LIBRARY, _candidates(), items, cases, START),
            abi.encodePacked(Verdict.NotRecognized, Verdict.UnknownResource, Verdict.NoRulePermits)
        );
        cases = bytes.concat(bytes4(0), READ);
        vm.assertEq(
            policies.judgeMany(LIBRARY, new uint256[](1), _one(""), _one(""), cases, START),
            abi.encodePacked(Verdict.Undecided)
        );
    }

    function test_aCharterWithoutARequirementAdmitsNobody() public {
        _deployAll();
        bytes[] memory calls = _one(_charterCalls()[0]);
        vm.prank(DEPLOYER);
        charter.draft("Compass", _contracts(), _founders(), 2, 0, calls);
        address[4] memory founders = [NORTH_1, NORTH_2, SOUTH_1, WEST_1];
        for (uint256 i; i < founders.length; ++i) {
            _approve(founders[i], 1, calls);
        }
        _publish(WEST, _library());
        _enroll(ann, 0);
        _expect(_ask(ann), Verdict.UnknownService);
        vm.assertEq(
            access.preview(LIBRARY, _candidates(), items, bytes.concat(bytes4(0), READ), START),
            abi.encodePacked(Verdict.UnknownService)
        );
    }

    function test_invitedPeopleAreJudgedAsIfTheyHadTheirKeysAtAnyTime() public {
        people[0] = _invited(NORTH, "fay");
        _setPolicy(P.before(START + 1));
        bytes memory cases = bytes.concat(bytes4(0), READ);
        vm.assertEq(
            access.preview(LIBRARY, _candidates(), items, cases, START),
            abi.encodePacked(Verdict.Allowed)
        );
        vm.assertEq(
            access.preview(LIBRARY, _candidates(), items, cases, START + 1),
            abi.encodePacked(Verdict.NoRulePermits)
        );
    }

    function test_aCaseMustNameListedPlaces() public {
        Access.Candidate[] memory candidates = _candidates();
        bytes memory outOfBounds = abi.encodeWithSignature("Panic(uint256)", 0x32);
        vm.expectRevert(outOfBounds);
        access.preview(LIBRARY, candidates, items, bytes.concat(hex"00050000", READ), START);
        vm.expectRevert(outOfBounds);
        access.preview(LIBRARY, candidates, items, bytes.concat(hex"00000004", READ), START);
    }

    function _upset(Dice.Cup memory dice) private {
        if (dice.oneIn(2)) _publish(WEST, _offer("library", Generator.program(dice)));
        if (!dice.oneIn(3)) {
            _setResource(LIBRARY, items[1].record);
            _setResource(LIBRARY, items[2].record);
        }
        if (dice.oneIn(4)) _suspend(bob);
        if (dice.oneIn(4)) _revoke(people[3]);
        if (dice.oneIn(3)) _narrow("role", false, Encode.texts("researcher", "visitor"));
        if (dice.oneIn(4)) _narrow("kind", true, Encode.text("novel"));
        if (dice.oneIn(4)) {
            vm.prank(WEST_1);
            policies.suspendService(LIBRARY);
        }
        if (dice.oneIn(4)) {
            _federationDoes(
                abi.encodeCall(Organizations.suspendOrganization, (dice.oneIn(2) ? NORTH : WEST))
            );
        }
    }

    function _narrow(string memory name, bool ofResource, bytes memory values) private {
        Attributes.Definition memory definition = _definition(name, Atoms.TEXT);
        (definition.ofResource, definition.values) = (ofResource, values);
        _define(definition, 1);
    }

    function _verdict(uint256 person, uint256 item, uint32 service, bytes4 action)
        private
        returns (Verdict verdict)
    {
        (verdict,) = _request(
            people[person], Target(service, action, items[item].resource), items[item].record
        );
    }

    function _candidates() private view returns (Access.Candidate[] memory candidates) {
        candidates = new Access.Candidate[](people.length);
        for (uint256 i; i < people.length; ++i) {
            candidates[i] = Access.Candidate(people[i].person, people[i].key, people[i].record);
        }
    }
}
