evenphase_library(filter LAYER plain SOURCES filter_plan.cc PUBLIC evenphase::signal)
