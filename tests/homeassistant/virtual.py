"""Entities inside Home Assistant, whose devices are in the test's process and so outlive it.

Each lists the orders that it gets, and shows the levels that it is given.
"""

from typing import ClassVar

from homeassistant.components.cover import CoverEntity, CoverEntityFeature
from homeassistant.components.light import ColorMode, LightEntity
from homeassistant.components.switch import SwitchEntity
from homeassistant.exceptions import HomeAssistantError


class Virtual:
    def __init__(self, entity_id, orders, label, assumed=False, features=None, fails=False):
        self.entity_id = self._attr_unique_id = entity_id
        self._attr_name, self._attr_assumed_state, self.orders = label, assumed, orders
        self.fails = fails
        self._attr_should_poll = self._attr_available = False
        if features is not None:
            self._attr_supported_features = CoverEntityFeature(features)

    def order(self, **levels):
        self.orders.append((self.entity_id, levels))
        if self.fails:
            raise HomeAssistantError("no acknowledgement")

    def show(self, levels):
        self._attr_available = levels is not None
        if levels:
            self.take(**levels)
        self.async_write_ha_state()


class Switch(Virtual, SwitchEntity):
    def take(self, on, **_):
        self._attr_is_on = on

    async def async_turn_on(self, **_):
        self.order(on=True)

    async def async_turn_off(self, **_):
        self.order(on=False)


class Light(Virtual, LightEntity):
    _attr_color_mode = ColorMode.COLOR_TEMP
    _attr_supported_color_modes: ClassVar = {ColorMode.COLOR_TEMP, ColorMode.RGB}
    _attr_min_color_temp_kelvin, _attr_max_color_temp_kelvin = 2200, 6500

    def take(self, on, brightness, kelvin, rgb, **_):
        self._attr_color_mode = ColorMode.RGB if rgb else ColorMode.COLOR_TEMP
        self._attr_rgb_color = rgb
        self._attr_is_on, self._attr_color_temp_kelvin = on, kelvin
        self._attr_brightness = round(brightness * 2.55)

    async def async_turn_on(self, brightness=None, color_temp_kelvin=None, **_):
        percent = brightness and round(brightness / 2.55)
        self.order(on=True, brightness=percent, kelvin=color_temp_kelvin)

    async def async_turn_off(self, **_):
        self.order(on=False)


class Cover(Virtual, CoverEntity):
    def __init__(self, *arguments, shuts_at_both_ends=False, **traits):
        super().__init__(*arguments, **traits)
        if shuts_at_both_ends:
            self._attr_open_tilt_position, self._attr_closed_tilt_positions = 50, [0, 100]

    def take(self, position, tilt, direction, **_):
        self._attr_is_opening, self._attr_is_closing = direction > 0, direction < 0
        self._attr_is_closed, self._attr_current_cover_tilt_position = position == 0, tilt
        if self.supported_features & CoverEntityFeature.SET_POSITION:
            self._attr_current_cover_position = position

    async def async_open_cover(self, **_):
        self.order(position=100)

    async def async_close_cover(self, **_):
        self.order(position=0)

    async def async_set_cover_position(self, position, **_):
        self.order(position=position)

    async def async_set_cover_tilt_position(self, tilt_position, **_):
        self.order(tilt=tilt_position)

    async def async_stop_cover(self, **_):
        self.order(stop=True)


KINDS = {"switch": Switch, "light": Light, "cover": Cover}
