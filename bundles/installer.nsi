; Installs for one user, so that no administrator is needed. build.py defines VERSION, BUNDLE and OUTPUT.

; Wine's 64-bit package runs only a 64-bit installer. NSIS for Windows has no such target, and needs none.
!if /FileExists "${NSISDIR}/Stubs/lzma_solid-amd64-unicode"
  Target amd64-unicode
!else
  Unicode true
!endif
SetCompressor /SOLID lzma
ManifestDPIAware true
RequestExecutionLevel user
Name "SELR"
OutFile "${OUTPUT}"
InstallDir "$LOCALAPPDATA\Programs\SELR"

!include MUI2.nsh
!define ENTRY "Software\Microsoft\Windows\CurrentVersion\Uninstall\SELR"
!define MUI_ICON "selr.ico"
!define MUI_UNICON "selr.ico"
!define MUI_WELCOMEPAGE_TEXT "This installs SELR ${VERSION} for you alone, and adds it to the Start menu.$\n$\nSELR opens in your browser. It needs no internet, and your data stay on this computer."
!define MUI_FINISHPAGE_RUN "$INSTDIR\Start SELR.bat"
!insertmacro MUI_PAGE_WELCOME
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

; Removes only what we put there. A running program cannot be opened for writing.
!macro RemoveFiles
  ${DoWhile} ${FileExists} "$INSTDIR\python\python.exe"
    ClearErrors
    FileOpen $0 "$INSTDIR\python\python.exe" a
    ${IfNot} ${Errors}
      FileClose $0
      ${Break}
    ${EndIf}
    MessageBox MB_RETRYCANCEL "SELR is running. Quit it, and then press Retry." /SD IDCANCEL IDRETRY +2
    Abort
  ${Loop}
  RMDir /r "$INSTDIR\python"
  RMDir /r "$INSTDIR\licences"
!macroend

Section
  !insertmacro RemoveFiles ; two versions' libraries must not mix
  SetOutPath "$INSTDIR"
  File /r "${BUNDLE}\*"
  File "selr.ico"
  WriteUninstaller "$INSTDIR\Uninstall.exe"
  CreateShortcut "$SMPROGRAMS\SELR.lnk" "$INSTDIR\Start SELR.bat" "" "$INSTDIR\selr.ico"
  WriteRegStr HKCU "${ENTRY}" DisplayName "SELR"
  WriteRegStr HKCU "${ENTRY}" DisplayVersion "${VERSION}"
  WriteRegStr HKCU "${ENTRY}" DisplayIcon "$INSTDIR\selr.ico"
  WriteRegStr HKCU "${ENTRY}" UninstallString '"$INSTDIR\Uninstall.exe"'
  WriteRegDWORD HKCU "${ENTRY}" NoModify 1
  WriteRegDWORD HKCU "${ENTRY}" NoRepair 1
SectionEnd

Section Uninstall
  !insertmacro RemoveFiles
  Delete "$INSTDIR\Start SELR.bat"
  Delete "$INSTDIR\selr.ico"
  Delete "$INSTDIR\Uninstall.exe"
  RMDir "$INSTDIR"
  Delete "$SMPROGRAMS\SELR.lnk"
  DeleteRegKey HKCU "${ENTRY}"
SectionEnd
