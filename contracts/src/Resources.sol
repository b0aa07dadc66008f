// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Attributes} from "./Attributes.sol";
import {GENERAL, Verdict, orgOfService} from "./Types.sol";
import {Atoms} from "./lib/Atoms.sol";

/// The resources of each service, written by the managers of its organization. Part of {Directory}.
/// As with people, only a commitment is stored; the record is in the event.
abstract contract Resources is Attributes {
    uint256 private constant MAX_ID = 200;

    struct Resource {
        // Zero while the resource is removed.
        bytes28 commitment;
        uint32 version;
    }

    struct Catalog {
        uint32 created;
        uint32 present;
        mapping(uint256 idAtom => uint32) numbers;
        mapping(uint32 => Resource) resources;
    }

    mapping(uint32 service => Catalog) private _catalogs;

    event ResourceSet(uint32 indexed service, uint32 indexed resource, address by, bytes record);
    event ResourceRemoved(uint32 indexed service, uint32 indexed resource, address by);

    error NotManager(uint16 org, address account);
    error NoSuchService(uint32 service);
    error NoSuchResource(uint32 service, uint32 resource);

    /// Adds each resource, or replaces the one that has its ID.
    function setResources(uint32 service, bytes[] calldata records) external {
        uint16 org = orgOfService(service);
        _requireManager(org);
        if (charter.policies().versionOf(service) == 0) revert NoSuchService(service);
        Catalog storage catalog = _catalogs[service];
        for (uint256 i; i < records.length; ++i) {
            bytes memory record = records[i];
            (uint256 cursor, uint256 end) = Atoms.bounds(record);
            uint256 id = _checkRecord(cursor, end, true, org);

            uint32 number = catalog.numbers[id];
            if (number == 0) number = catalog.numbers[id] = ++catalog.created;
            Resource memory before = catalog.resources[number];
            if (before.commitment == 0) ++catalog.present;
            catalog.resources[number] = Resource(bytes28(keccak256(record)), before.version + 1);
            emit ResourceSet(service, number, msg.sender, record);
        }
    }

    function removeResources(uint32 service, uint32[] calldata numbers) external {
        _requireManager(orgOfService(service));
        Catalog storage catalog = _catalogs[service];
        for (uint256 i; i < numbers.length; ++i) {
            Resource storage resource = catalog.resources[numbers[i]];
            if (resource.commitment == 0) revert NoSuchResource(service, numbers[i]);
            resource.commitment = 0;
            --catalog.present;
            emit ResourceRemoved(service, numbers[i], msg.sender);
        }
    }

    /// Whether `record` is the resource's current one. The service itself has an empty record.
    function authenticateResource(uint32 service, uint32 number, bytes calldata record)
        public
        view
        returns (Verdict)
    {
        if (number == 0) return record.length == 0 ? Verdict.Allowed : Verdict.UnknownResource;
        if (_catalogs[service].resources[number].commitment != bytes28(keccak256(record))) {
            return Verdict.UnknownResource;
        }
        bool admitted = _stillAdmitted(record, true, orgOfService(service));
        return admitted ? Verdict.Allowed : Verdict.ResourceOutdated;
    }

    /// Whether the resource can be asked for, and its version. A service that has resources cannot
    /// be asked for as a whole: that would get round the rules about each of them.
    function _resourceStanding(uint32 service, uint32 number)
        internal
        view
        returns (Verdict, uint32)
    {
        if (number == 0) {
            bool whole = service == GENERAL || _catalogs[service].present == 0;
            return (whole ? Verdict.Allowed : Verdict.ResourceRequired, 0);
        }
        Resource storage resource = _catalogs[service].resources[number];
        (bytes28 commitment, uint32 current) = (resource.commitment, resource.version);
        return (commitment == 0 ? Verdict.UnknownResource : Verdict.Allowed, current);
    }

    /// Checks a record from its ID on, and returns the ID's atom.
    function _checkRecord(uint256 cursor, uint256 end, bool ofResource, uint16 org)
        internal
        view
        returns (uint256 id)
    {
        uint256 entries;
        (id, entries) = Atoms.checkedRead(cursor, end, Atoms.TEXT);
        if (id == 0 || entries - cursor > MAX_ID + 3) revert Atoms.Malformed();
        _requireAtMost(end - cursor, MAX_RECORD);
        _checkEntries(entries, end, ofResource, org);
    }

    function _requireManager(uint16 org) internal view {
        if (!charter.isManager(org, msg.sender)) revert NotManager(org, msg.sender);
    }
}
