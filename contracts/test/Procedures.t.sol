// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Policies} from "../src/Policies.sol";
import {GENERAL, Target, Verdict} from "../src/Types.sol";
import {Versioned} from "../src/Versioned.sol";
import {Atoms} from "../src/lib/Atoms.sol";
import {Approving} from "./support/Approving.sol";
import {Program as P} from "./support/Program.sol";
import {vm} from "./support/Vm.sol";

/// Which procedures a service can have.
contract ProceduresTest is Approving {
    bytes private anyone = P.permit(P.boolean(true));

    function test_aTimeLimitIsASecondToAYear() public {
        _expectMalformed(_twoSteps(0));
        _expectMalformed(_twoSteps(366 days + 1));
        _expectFit(_twoSteps(1));
        _expectFit(_twoSteps(366 days));
    }

    function test_movesStartFromTheFirstStateAndLeadForward() public {
        _expectMalformed(_procedure(1, "", ""));
        _expectMalformed(_procedure(1, _move(1, 2, FIRST), anyone));
        _expectMalformed(_procedure(1, _move(0, 33, FIRST), anyone));
        bytes memory two = P.repeat(anyone, 2);
        _expectMalformed(_procedure(1, bytes.concat(_move(0, 2, FIRST), _move(2, 1, FIRST)), two));
        _expectMalformed(_procedure(1, bytes.concat(_move(0, 1, FIRST), _move(1, 1, FIRST)), two));
        _expectFit(_procedure(1, _move(0, 32, FIRST), anyone));
    }

    function test_aProcedureHasAtMost32MovesAnd8000Bytes() public {
        bytes memory move = _move(0, 1, FIRST);
        _expectFit(_procedure(1, P.repeat(move, 32), P.repeat(anyone, 32)));
        _expectMalformed(_procedure(1, P.repeat(move, 33), P.repeat(anyone, 33)));
        _expectFit(_inARow(1, P.holds(ROLE, _letters(7971))));
        _expectMalformed(_inARow(1, P.holds(ROLE, _letters(7972))));
    }

    function test_guarantee4_noRouteNeedsMoreApproversThanARequestCanNote() public {
        _expectFit(_inARow(8, P.boolean(true)));
        _expectMalformed(_inARow(9, P.boolean(true)));

        // The order in which the moves are listed hides nothing.
        bytes memory moves = _move(0, 1, FIRST);
        for (uint8 from = 8; from != 0; --from) {
            moves = bytes.concat(moves, _move(from, from + 1, FIRST));
        }
        _expectMalformed(_procedure(1, moves, P.repeat(anyone, 9)));
    }

    function test_eachMoveHasOnePermit() public {
        bytes memory move = _move(0, 1, FIRST);
        _expectMalformed(_procedure(1, move, ""));
        _expectMalformed(_procedure(1, move, P.repeat(anyone, 2)));
        _expectMalformed(_procedure(1, move, P.forbid(P.holds(ROLE, "student"))));
        _expectMalformed(_procedure(1, move, P.permit(P.value(ROLE))));
    }

    function test_aProcedureThatIsCutShortIsRefused() public {
        bytes memory procedure = _twoSteps(TIME_LIMIT);
        for (uint256 size = procedure.length - 1; size != 0; --size) {
            assembly ("memory-safe") {
                mstore(procedure, size)
            }
            _expectMalformed(procedure);
        }
    }

    function test_anApproversConditionReadsNoTarget() public {
        _expectUnfit(
            _offerCall(WEST, _guarded("library", _inARow(1, P.has(KIND)))),
            _error(Policies.ApproverReadsTarget.selector)
        );
    }

    function test_guarantee1_aGeneralTokenIsNoWayRoundApprovals() public {
        Policies.Offer memory offer = _guarded("library", _twoSteps(TIME_LIMIT));
        offer.acceptsGeneral = true;
        _expectUnfit(_offerCall(WEST, offer), _error(Policies.ApprovalsBypassed.selector));
        (offer.acceptsGeneral, offer.judgesDelegates) = (false, true);
        _expectUnfit(_offerCall(WEST, offer), _error(Policies.ApprovalsBypassed.selector));

        _requireApprovals();
        _expect(_use(ann, _issue(ann, Target(GENERAL, 0, 0), "")), Verdict.GeneralNotAccepted);
    }

    function test_aProceduresTextIsLimited() public {
        Policies.Offer memory offer = _guarded("library", _twoSteps(TIME_LIMIT));
        offer.procedureText = _letters(16_001);
        _expectUnfit(_offerCall(WEST, offer), _error(Versioned.BadLength.selector, 16_001, 16_000));
    }

    function _expectMalformed(bytes memory procedure) private {
        _expectUnfit(
            _offerCall(WEST, _guarded("library", procedure)), _error(Atoms.Malformed.selector)
        );
    }

    function _expectFit(bytes memory procedure) private {
        _publish(WEST, _guarded("library", procedure));
        vm.assertEq(policies.procedureOf(LIBRARY).code, bytes.concat(new bytes(21), procedure));
    }
}
