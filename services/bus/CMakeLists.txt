evenphase_program(evenphase-bus
  SOURCES doorkeeper.cc main.cc proxy.cc refusals.cc subscribers.cc
  PRIVATE evenphase::bus)
