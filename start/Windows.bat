@echo off
rem Double-click this file to start SELR on Windows.
setlocal
title SELR
echo Starting SELR. Your browser will open by itself.

rem The installer puts a Python beside this file. The settings of another Python must not reach it.
if not exist "%~dp0python\python.exe" goto downloaded
set PYTHONHOME=
set PYTHONPATH=
set PYTHONNOUSERSITE=1
"%~dp0python\python.exe" -P -m selr_core._launcher %*
goto ended

:downloaded
if not exist "%~dp0..\run.py" goto packed
rem Each is run, not just looked for: Windows has a "python" that only advertises its Store.
set PYTHON=
for %%P in (py python python3) do call :try %%P
if defined PYTHON goto found
echo.
echo SELR needs Python 3.11 or newer, and did not find it on this computer.
echo Get it from https://www.python.org/downloads/ and install it with the usual choices.
echo Then double-click this file again.
goto wait

:packed
echo.
echo The rest of SELR is not here. If this file is inside a zip, right-click the zip and choose
echo "Extract All". Then double-click this file in the new folder, without moving it.
goto wait

:found
call %PYTHON% "%~dp0..\run.py" %*

:ended
if "%errorlevel%"=="0" exit /b 0
echo.
echo SELR has stopped. The lines above say why.

:wait
echo.
pause
exit /b 1

:try
if defined PYTHON exit /b
call %1 -c "import sys; sys.exit(sys.version_info < (3, 11))" <nul >nul 2>nul
if "%errorlevel%"=="0" set PYTHON=%1
exit /b
