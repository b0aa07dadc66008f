// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC2771Forwarder} from "@openzeppelin/contracts/metatx/ERC2771Forwarder.sol";

import {Inviting} from "./Inviting.sol";
import {vm} from "./Vm.sol";

/// Requests that one user signs for the forwarder.
abstract contract Forwarding is Inviting {
    uint256 internal constant USER = 0xd0e;

    function _relay(address to, bytes memory call) internal {
        forwarder.execute(_signed(to, call));
    }

    function _signed(address to, bytes memory call)
        internal
        view
        returns (ERC2771Forwarder.ForwardRequestData memory request)
    {
        request = ERC2771Forwarder.ForwardRequestData(
            vm.addr(USER), to, 0, 500_000, _deadline(), call, ""
        );
        bytes32 kind = keccak256(
            "ForwardRequest(address from,address to,uint256 value,uint256 gas,uint256 nonce,uint48 deadline,bytes data)"
        );
        uint256 nonce = forwarder.nonces(request.from);
        bytes32 content = keccak256(
            abi.encode(
                kind, request.from, to, 0, request.gas, nonce, request.deadline, keccak256(call)
            )
        );
        bytes32 domain = _domain("Foedus Forwarder", address(forwarder));
        (uint8 v, bytes32 r, bytes32 s) =
            vm.sign(USER, keccak256(abi.encodePacked(hex"1901", domain, content)));
        request.signature = abi.encodePacked(r, s, v);
    }
}
