// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

// What the contracts ask of those that import them. The compiler accepts a cycle of imports only
// when it meets the files in a lucky order.

interface ICharter {
    function directory() external view returns (IDirectory);
    function policies() external view returns (IPolicies);
    function tokens() external view returns (address);
    function seals() external view returns (ISeals);
    function workflows() external view returns (address);
    function organizationCount() external view returns (uint16);
    function idAtomOf(uint16 org) external view returns (uint256);
    function isOwner(uint16 org, address account) external view returns (bool);
    function isManager(uint16 org, address account) external view returns (bool);
}

interface IDirectory {
    function noteRequirement(bool readsClock) external;
    function attributeTypes() external view returns (bytes memory);
    function endorsementsOf(uint16 org, address key, uint256 time) external view returns (uint256);
}

interface IPolicies {
    function versionOf(uint32 service) external view returns (uint24);
}

interface ISeals {
    function resultOf(
        uint112 person,
        bytes30 seal,
        uint16 provider,
        bytes32 condition,
        uint256 time
    ) external view returns (bool stated, bool holds);
}
