// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Charter} from "../src/Charter.sol";
import {Organizations} from "../src/Organizations.sol";
import {Seals} from "../src/Seals.sol";
import {Verdict} from "../src/Types.sol";
import {Sealing} from "./support/Sealing.sol";
import {vm} from "./support/Vm.sol";

interface ISafe {
    function domainSeparator() external view returns (bytes32);
    function nonce() external view returns (uint256);
}

/// A real two-of-three Safe, from its published artifacts, is South's only owner and manager.
contract SafeTest is Sealing {
    string private constant ARTIFACTS =
        "node_modules/@safe-global/safe-smart-account/build/artifacts/contracts/";

    // In the order of their addresses, which is how a Safe wants their signatures
    uint256[3] private secrets = [uint256(2), 3, 1];
    ISafe private safe;

    function setUp() public override {
        _deployAll();
        safe = _newSafe();
        Organizations.Applicant[] memory founders = _founders();
        founders[1] = _applicant("south", address(safe), address(safe));
        vm.prank(DEPLOYER);
        charter.draft("Compass", _contracts(), founders, 2, 0, _charterCalls());
        _approve(NORTH_1, 1, _charterCalls());
        _approve(NORTH_2, 1, _charterCalls());
        _approve(WEST_1, 1, _charterCalls());
    }

    function test_aSafeSignsTheCharterWithTwoOfItsOwners() public {
        bytes memory call = abi.encodeCall(Charter.approve, (1, SOUTH, _charterCalls()));
        vm.assertFalse(_execute(address(charter), call, 1));
        vm.expectRevert(_error(Charter.NotOwner.selector, SOUTH, vm.addr(secrets[0])));
        vm.prank(vm.addr(secrets[0]));
        charter.approve(1, SOUTH, _charterCalls());
        vm.assertFalse(charter.inForce());

        _safeApproves(1, _charterCalls());
        vm.assertTrue(charter.inForce());
    }

    function test_aSafeProposesAndApproves() public {
        _safeApproves(1, _charterCalls());
        bytes[] memory calls = _one(abi.encodeCall(Organizations.setQuorum, (1)));
        _safeDoes(
            address(charter), abi.encodeCall(Charter.propose, (SOUTH, calls, _deadline(), ""))
        );
        calls = _one(abi.encodeCall(Charter.setDelay, (5)));
        _safeApproves(_propose(WEST_1, calls), calls);
        vm.assertEq(charter.delay(), 5);

        calls = _one(abi.encodeCall(Organizations.setQuorum, (1)));
        _approve(WEST_1, 2, calls);
        vm.warp(START + 5);
        charter.execute(2, calls);
        vm.assertEq(charter.quorum(), 1);
    }

    function test_guarantee5_aSafeStatesByErc1271WithTwoOfItsOwners() public {
        Member memory dee = _gradedBySafe();
        Seals.Signed[] memory batch = new Seals.Signed[](1);
        bytes32 digest = _digestOf(_statement(dee), address(seals));
        bytes32 message = keccak256(
            abi.encode(keccak256("SafeMessage(bytes message)"), keccak256(abi.encode(digest)))
        );
        batch[0] = Seals.Signed(_statement(dee), address(safe), _signatures(message, 1));
        _expectUnlodged(batch, Seals.NotStatedByManager.selector);
        batch[0].signature = "";
        _expectUnlodged(batch, Seals.NotStatedByManager.selector);
        batch[0].signature = _signatures(message, 2);
        ++batch[0].statement.deadline;
        _expectUnlodged(batch, Seals.NotStatedByManager.selector);
        _expect(_ask(dee), Verdict.StatementMissing);

        --batch[0].statement.deadline;
        seals.lodge(batch);
        _expect(_ask(dee), Verdict.Allowed);
        _expectUnlodged(batch, Seals.StatementOutdated.selector);
    }

    /// Someone whom the Safe has enrolled with a grade, which the library asks about.
    function _gradedBySafe() private returns (Member memory dee) {
        _safeApproves(1, _charterCalls());
        bytes[] memory calls = _one(_gradeDefinition());
        _safeApproves(_propose(WEST_1, calls), calls);
        _setPolicy(_gradeAtLeast(5));
        vm.prank(WEST_1);
        seals.setAuditKey(WEST, AUDIT_KEY);
        dee = _member(SOUTH, "dee", _graded("student", SEAL));
        _safeDoes(
            address(directory), abi.encodeCall(directory.enroll, (SOUTH, _enrollment(dee, 0)))
        );
    }

    function _safeApproves(uint32 id, bytes[] memory calls) private {
        _safeDoes(address(charter), abi.encodeCall(Charter.approve, (id, SOUTH, calls)));
    }

    function _safeDoes(address to, bytes memory call) private {
        vm.assertTrue(_execute(to, call, 2), "the Safe's transaction");
    }

    /// A plain call that carries no ether and refunds no gas.
    function _execute(address to, bytes memory call, uint256 signers) private returns (bool ok) {
        bytes32 kind = keccak256(
            "SafeTx(address to,uint256 value,bytes data,uint8 operation,uint256 safeTxGas,uint256 baseGas,uint256 gasPrice,address gasToken,address refundReceiver,uint256 nonce)"
        );
        uint256[6] memory unused;
        bytes32 content = keccak256(abi.encode(kind, to, 0, keccak256(call), unused, safe.nonce()));
        (ok,) = address(safe)
            .call(
                abi.encodeWithSignature(
                    "execTransaction(address,uint256,bytes,uint8,uint256,uint256,uint256,address,address,bytes)",
                    to,
                    0,
                    call,
                    unused,
                    _signatures(content, signers)
                )
            );
    }

    function _signatures(bytes32 content, uint256 signers) private view returns (bytes memory all) {
        bytes32 digest = keccak256(abi.encodePacked(hex"1901", safe.domainSeparator(), content));
        for (uint256 i; i < signers; ++i) {
            all = bytes.concat(all, _signature(secrets[i], digest));
        }
    }

    function _newSafe() private returns (ISafe) {
        address[] memory owners = new address[](3);
        for (uint256 i; i < 3; ++i) {
            owners[i] = vm.addr(secrets[i]);
        }
        address handler =
            _create("handler/CompatibilityFallbackHandler.sol/CompatibilityFallbackHandler", "");
        address proxy =
            _create("proxies/SafeProxy.sol/SafeProxy", abi.encode(_create("Safe.sol/Safe", "")));
        uint256[3] memory noPayment;
        bytes memory setup = abi.encodeWithSignature(
            "setup(address[],uint256,address,bytes,address,address,uint256,address)",
            owners,
            2,
            0,
            "",
            handler,
            noPayment
        );
        (bool ok,) = proxy.call(setup);
        vm.assertTrue(ok, "the Safe's setup");
        return ISafe(proxy);
    }

    function _create(string memory name, bytes memory arguments) private returns (address made) {
        bytes memory code =
            bytes.concat(vm.getCode(string.concat(ARTIFACTS, name, ".json")), arguments);
        assembly ("memory-safe") {
            made := create(0, add(code, 32), mload(code))
        }
    }
}
