"""Load what the board remembers, and save it again without wearing out the flash.

The model is saved at most hourly and the clock's floor daily. Settings are saved at once, but after
a burst of `SETTINGS_BURST` only every `SETTINGS_EVERY_S`.
"""

from firmware.board import store
from firmware.board.clock import Clock
from firmware.core.thermostat import Thermostat
from firmware.home import learned, records
from firmware.home.settings import Settings

MODEL_EVERY_S = 3600
SETTINGS_BURST = 30
SETTINGS_EVERY_S = 600
_CLOCK_EVERY_S = 86_400

_NAMES = {
    records.SETTINGS_FILE: "settings",
    records.MODEL_FILE: "model",
    records.CLOCK_FILE: "saved_time",
}


class Keeper:
    def __init__(self, faults: dict[str, str]) -> None:
        self._faults = faults
        self._saved_revision = 0
        self._allowance_s = SETTINGS_BURST * SETTINGS_EVERY_S
        self._learning_s = 0
        self._clock_rests_s = 0

    def load_settings(self, equipment: str) -> Settings:
        settings = Settings(equipment)
        try:
            record = store.load(records.SETTINGS_FILE)
            if record:
                settings.restore(record)
        except ValueError as error:
            self._note_damage(records.SETTINGS_FILE, error, "Defaults apply until one is changed.")
            return Settings(equipment)
        return settings

    def load_model(self, core: Thermostat) -> None:
        try:
            record = store.load(records.MODEL_FILE)
            if record:
                learned.restore(core.model, core.comfort.mode, record)
        except ValueError as error:
            self._note_damage(records.MODEL_FILE, error, "The house is being learned again.")

    def load_clock(self, clock: Clock) -> None:
        try:
            record = store.load(records.CLOCK_FILE)
            if record:
                clock.floor_s = record.whole("floor_s")
        except ValueError as error:
            self._note_damage(records.CLOCK_FILE, error, "TLS may be slow to come back.")

    def pass_time(self, core: Thermostat, elapsed_s: int) -> None:
        self._allowance_s = min(self._allowance_s + elapsed_s, SETTINGS_BURST * SETTINGS_EVERY_S)
        self._clock_rests_s = max(self._clock_rests_s - elapsed_s, 0)
        self._learning_s += elapsed_s if core.model.tracking else 0
        if self._learning_s >= MODEL_EVERY_S:
            self._learning_s = 0
            self._save(records.MODEL_FILE, learned.stored(core.model, core.comfort.mode))

    def keep_settings(self, settings: Settings) -> None:
        if not self.holds(settings) and self._allowance_s >= SETTINGS_EVERY_S:
            self._allowance_s -= SETTINGS_EVERY_S
            if self._save(records.SETTINGS_FILE, settings.stored()):
                self._saved_revision = settings.revision

    def holds(self, settings: Settings) -> bool:
        return settings.revision == self._saved_revision

    def keep_time(self, clock: Clock) -> None:
        """Call just after a handshake, which shows the time to be within a certificate's life."""
        now_s = clock.now_s()
        if clock.known and now_s > clock.floor_s + _CLOCK_EVERY_S and not self._clock_rests_s:
            self._clock_rests_s = _CLOCK_EVERY_S
            clock.floor_s = now_s
            self._save(records.CLOCK_FILE, {"floor_s": now_s})

    def _note_damage(self, path: str, error: ValueError, remedy: str) -> None:
        self._faults[_NAMES[path]] = f"{path} is damaged: {error}. {remedy}"

    def _save(self, path: str, values: dict[str, object]) -> bool:
        try:
            if _NAMES[path] in self._faults:
                store.set_aside(path)
                del self._faults[_NAMES[path]]
            store.save(path, values)
        except OSError as error:
            self._faults["flash"] = f"{path} could not be saved: {error}"
            return False
        self._faults.pop("flash", None)
        return True
