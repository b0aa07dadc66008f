; Inno Setup's recipe for the Windows installer. package.py defines what is in {#braces}.

[Setup]
AppId=Foedus
AppName=Foedus
AppVersion={#Version}
AppPublisher=The Foedus maintainers
ArchitecturesAllowed=x64compatible
ArchitecturesInstallIn64BitMode=x64compatible
DefaultDirName={autopf}\Foedus
DisableProgramGroupPage=yes
LicenseFile={#Licence}
; For one user, with no administrator. /ALLUSERS installs it for everyone.
PrivilegesRequired=lowest
PrivilegesRequiredOverridesAllowed=commandline
ChangesAssociations=yes
SetupIconFile={#Icon}
UninstallDisplayIcon={app}\foedusw.exe
SolidCompression=yes

[InstallDelete]
; An earlier version's libraries and metadata must not stay beside the new ones.
Type: filesandordirs; Name: "{app}\_internal"

[Files]
Source: "{#Program}\*"; DestDir: "{app}"; Flags: recursesubdirs ignoreversion

[Icons]
Name: "{autoprograms}\Foedus"; Filename: "{app}\foedusw.exe"

[Registry]
Root: HKA; Subkey: "Software\Classes\foedus"; ValueType: string; ValueData: "URL:Foedus link"; Flags: uninsdeletekey
Root: HKA; Subkey: "Software\Classes\foedus"; ValueType: string; ValueName: "URL Protocol"; ValueData: ""
Root: HKA; Subkey: "Software\Classes\foedus\shell\open\command"; ValueType: string; ValueData: """{app}\foedusw.exe"" ""%1"""
