name: sunbell
version: "0" # `make app` puts sunbell's own here
slug: sunbell
description: Lights and blinds by the Sun
arch:
  - aarch64
  - amd64
homeassistant_api: true
services:
  - mqtt:want
map:
  - type: app_config
    read_only: false
    path: /config
# No port is published, so ingress is the only way to the page.
ingress: true
ingress_port: 8099
panel_icon: mdi:weather-sunset
# Everyone at home may see the page and use its buttons.
panel_admin: false
