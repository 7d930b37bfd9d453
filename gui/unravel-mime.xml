<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-unravel-trace">
    <comment>unravel trace</comment>
    <sub-class-of type="application/zstd"/>
    <icon name="unravel"/>
    <glob pattern="*.unravel"/>
  </mime-type>
</mime-info>
